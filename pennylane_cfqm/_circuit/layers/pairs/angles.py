"""From the matrices of the slots to the angles of the gates in ``counts.py``."""

import math

import numpy as np

from ...._common.types import BoolArray, ComplexArray, FloatArray, IntArray
from ...program import ROTATION
from .cartan import angle_count, cartan, euler, nearest_unitaries
from .counts import CORE, Shape

# The pairs that are factored at once. Each takes a few kilobytes meanwhile.
_CHUNK = 1 << 13


def gate_angles(shape: Shape, matrices: ComplexArray, gates: str) -> FloatArray:
    """The angle of each rotation in the order of the gates, and last that of the GlobalPhase."""
    steps = shape.steps(len(matrices))
    # A slot's first and last position, and its number of Cartan angles or -1 on one wire.
    opening, repeated = (
        np.array(
            [
                (
                    s.positions[0],
                    s.positions[-1],
                    angle_count(s.words) if len(s.positions) == 2 else -1,
                )
                for s in slots
            ],
            dtype=np.int64,
        ).reshape(-1, 3)
        for slots in (shape.opening, shape.repeated)
    )
    table = np.concatenate([opening, np.tile(repeated, (steps, 1))])
    positions, counts = table[:, :2], table[:, 2]
    pairs, singles = np.flatnonzero(counts >= 0), np.flatnonzero(counts < 0)

    # factors[slot, before or after its core, wire]
    factors = np.empty((len(matrices), 2, 2, 2, 2), dtype=complex)
    factors[singles, 1, 0] = nearest_unitaries(matrices[singles, ::2, ::2])
    cores = np.empty((len(pairs), 3))
    for start in range(0, len(pairs), _CHUNK):
        part = slice(start, start + _CHUNK)
        found = cartan(matrices[pairs[part]], counts[pairs[part]])
        factors[pairs[part], 0], cores[part], factors[pairs[part], 1] = found
    three_cnots = (counts[pairs] == 3) & (gates == "cnots")
    _fit_three_cnots(factors, pairs[three_cnots])
    cores[three_cnots] = (cores[three_cnots] - np.pi / 2) * [1, -1, 1]

    merged, phases = euler(_merged(factors, positions, counts >= 0, shape.positions))
    before_cores, closing = np.split(merged.ravel(), [CORE * len(pairs)])
    columns = np.hstack([before_cores.reshape(-1, CORE), cores])
    phase = math.remainder(-math.fsum(phases), 2 * math.pi)
    return np.concatenate([_in_order(shape, columns, gates), closing, [phase]])


def _fit_three_cnots(factors: ComplexArray, slots: IntArray) -> None:
    """Take up the quarter turns by which the circuit of three CNOTs differs from the core.

    Its CNOTs make a swap, which is exp(iπ/4) N(π/2, π/2, π/2), and turn its rotations into ZZ, XY
    and YX. So with the angles x − π/2, π/2 − y and z − π/2 it is exp(iπ/4) (S ⊗ 1) N (1 ⊗ S†).
    """
    factors[slots, 0, 1] *= np.array([[1], [1j]])
    factors[slots, 1, 0] *= np.array([1, -1j]) * np.exp(-0.25j * np.pi)


def _merged(
    factors: ComplexArray, positions: IntArray, is_pair: BoolArray, closed: tuple[int, ...]
) -> ComplexArray:
    """The one-wire unitaries before each core, two for each, and then the last on each wire."""
    used = np.where(is_pair[:, None, None], True, [[False, False], [True, False]])
    wires = np.concatenate([np.broadcast_to(positions[:, None], used.shape)[used], closed])
    before_core = np.broadcast_to([[True], [False]], used.shape)[used]
    ends = np.concatenate([before_core, np.ones(len(closed), dtype=bool)])
    matrices = np.concatenate([factors[used], np.broadcast_to(np.eye(2), (len(closed), 2, 2))])

    by_wire = np.argsort(wires, kind="stable")
    matrices, ends = matrices[by_wire], ends[by_wire]
    return _products(matrices, ends)[np.argsort(by_wire[ends])]


def _products(matrices: ComplexArray, ends: BoolArray) -> ComplexArray:
    """The product of each run of matrices up to an end, with later ones on the left."""
    while not ends.all():
        index = np.arange(len(ends))
        starts = np.maximum.accumulate(np.where(np.roll(ends, 1), index, 0))
        odd = np.flatnonzero((index - starts) % 2)
        matrices[odd] = matrices[odd] @ matrices[odd - 1]
        matrices, ends = np.delete(matrices, odd - 1, axis=0), np.delete(ends, odd - 1)
    return matrices


def _in_order(shape: Shape, columns: FloatArray, gates: str) -> FloatArray:
    """The entries of ``columns[pair, column]`` that the gates take, in their order."""
    program, parts = shape.program(gates), []
    for section, repeats in ((program.opening, False), (program.body, True)):
        own = np.array([gate.column for gate in section if gate.name == ROTATION], dtype=np.int64)
        if len(own):
            # Each pair's gates start with column 0.
            pair = np.cumsum(own == 0) - 1
            size = pair[-1] + 1
            rows, columns = np.split(columns, [len(columns) if repeats else size])
            parts.append(rows.reshape(-1, size, rows.shape[1])[:, pair, own].ravel())
    return np.concatenate([np.zeros(0), *parts])
