"""A circuit of slots as PennyLane operators: gates, or matrices where a gradient may be taken.

Cartan angles have no derivative at the symmetric points where physical couplings sit. So a pair
whose matrix is trainable or traced stays a matrix, which backpropagation can follow. Every other
gradient method first asks for that matrix's gates, and is then refused.
"""

import sys
from collections.abc import Hashable, Sequence
from typing import ClassVar, NoReturn

import numpy as np
import pennylane as qml
from pennylane import math
from pennylane.operation import Operation, Operator

from ...._common import frameworks
from ...._common.callers import module_of, outer_frames
from ...._common.collector import collector_paused
from ...._common.types import Array
from ... import gates as program_gates
from ... import loop
from ...gates import MAX_GATES, scalars
from ...program import ROTATION
from .angles import gate_angles
from .counts import Shape
from .slots import Slot


class PairUnitary(Operation):
    """A ``QubitUnitary`` on two wires whose gates cannot be differentiated, and say so.

    Devices know it by that name. It is no subclass, since ``qml.ctrl`` would then turn it into
    PennyLane's own operator, whose decomposition loses the gradient silently.
    """

    num_params = 1
    ndim_params = (2,)
    grad_method = None
    resource_keys: ClassVar[set[str]] = set()

    def __init__(self, matrix: Array, wires: Sequence[Hashable], words: frozenset[str], gates: str):
        self._hyperparameters = {"words": words, "gates": gates}
        super().__init__(matrix, wires=wires)
        self._name = "QubitUnitary"

    @staticmethod
    def compute_matrix(matrix: Array, **_: object) -> Array:
        return matrix

    @staticmethod
    def compute_decomposition(
        matrix: Array, wires: Sequence[Hashable], words: frozenset[str], gates: str
    ) -> list[Operator]:
        return _as_gates(Shape((Slot((0, 1), words),), ()), matrix[None], wires, gates, False)

    def adjoint(self) -> "PairUnitary":
        return PairUnitary(math.conj(self.data[0]).T, self.wires, **self.hyperparameters)

    def label(
        self, decimals: object = None, base_label: str | None = None, cache: object = None
    ) -> str:
        return base_label or "U"


class _CatalystUnitary(qml.QubitUnitary):
    """Catalyst knows a matrix by its class, and decomposes it only to differentiate it."""

    def __init__(self, matrix: Array, wires: Sequence[Hashable]) -> None:
        super().__init__(matrix, wires)
        self._name = "QubitUnitary"

    compute_decomposition = staticmethod(lambda *_, **__: _refuse_gradient())


def emit(
    shape: Shape, matrices: Array, wires: Sequence[Hashable], gates: str, flagged: bool = False
) -> list[Operator]:
    """The flat list of operators. ``flagged`` makes the angles ``pennylane.numpy`` tensors."""
    if not shape.positions:
        return []
    steps = shape.steps(matrices.shape[0])
    if (count := shape.program(gates).kinds(shape.periods(steps)).total()) > MAX_GATES:
        raise ValueError(
            f"steps={steps} makes {count:,} gates, and at most {MAX_GATES:,} are built. Use fewer "
            "steps, the device 'cfqm.qubit', or resources() to count them."
        )
    # Noise after each matrix would be another channel than noise after each gate.
    if not frameworks.framework(matrices) or _asked_for_noise():
        return _as_gates(shape, matrices, wires, gates, flagged)
    # A device without wires orders its state by the gates, and must do so alike in training.
    first, last = (shape.reached(steps, gates, inverse) for inverse in (False, True))
    return [
        *(qml.Identity([wires[position]]) for position in first),
        *_as_matrices(shape.opening + shape.repeated * steps, matrices, wires, gates),
        *(qml.Identity([wires[position]]) for position in reversed(last)),
    ]


def emit_loop(
    shape: Shape, matrices: Array, wires: Sequence[Hashable], gates: str
) -> list[Operator]:
    """The operators for Catalyst, with what repeats in a loop."""
    if not shape.positions:
        return []
    if frameworks.framework(matrices):
        return _loop_of_matrices(shape, matrices, wires)
    tables, phase = _angle_tables(shape, matrices, gates, False)
    with qml.QueuingManager.stop_recording():
        last = qml.GlobalPhase(phase)
    return [*loop.emit_loop(shape.program(gates), tables, wires), last]


def _under_qjit() -> bool:
    return "catalyst" in sys.modules and qml.compiler.active()


def _asked_for_noise() -> bool:
    return any(module_of(frame).startswith("pennylane.noise") for frame in outer_frames())


def _as_gates(
    shape: Shape, matrices: Array, wires: Sequence[Hashable], gates: str, flagged: bool
) -> list[Operator]:
    tables, phase = _angle_tables(shape, matrices, gates, flagged)
    as_exp = gates == "exp" and not flagged and not frameworks.framework(matrices)
    return [
        *program_gates.emit(shape.program(gates), tables, wires, as_exp),
        qml.GlobalPhase(phase),
    ]


def _angle_tables(
    shape: Shape, matrices: Array, gates: str, flagged: bool
) -> tuple[list[Array], Array]:
    """``angles[run, rotation]`` for each section of the program, and the global phase."""
    program = shape.program(gates)
    runs = 1, program.repeats(shape.periods(shape.steps(matrices.shape[0]))), 1
    sizes = [sum(gate.name == ROTATION for gate in section) for section in program.sections]
    name = frameworks.framework(matrices)
    if name == "jax":
        angles = _traced_angles(shape, matrices, gates, int(np.dot(runs, sizes)) + 1)
    elif name:
        _refuse_gradient()
    else:
        angles = gate_angles(shape, np.asarray(frameworks.concrete(matrices)), gates)
        angles = qml.numpy.array(angles, requires_grad=True) if flagged else angles
    tables, start = [], 0
    for rows, size in zip(runs, sizes, strict=True):
        tables.append(angles[start : start + rows * size].reshape(rows, size))
        start += rows * size
    return tables, angles[-1]


def _traced_angles(shape: Shape, matrices: Array, gates: str, size: int) -> Array:
    """The angles under ``jax.jit``, where it is not yet known whether a gradient will be taken."""
    if _under_qjit():
        raise ValueError(
            "Under qjit, layers of pairs with traced parameters are matrices, and cannot be "
            "decomposed into gates. Use constant parameters, or layers='words'."
        )
    import jax

    result = jax.ShapeDtypeStruct((size,), jax.dtypes.canonicalize_dtype(float))

    def compute(values: Array) -> Array:
        return gate_angles(shape, np.asarray(values), gates).astype(result.dtype)

    @jax.custom_jvp
    def angles(values: Array) -> Array:
        return jax.pure_callback(compute, result, values, vmap_method="sequential")

    angles.defjvp(_refuse_gradient)
    return angles(matrices)


def _refuse_gradient(*_: object) -> NoReturn:
    raise ValueError(
        "The gates of layers='pairs' and 'frame' have no derivative, so parameter-shift, adjoint "
        "and the other methods that work gate by gate cannot train them, nor can a circuit with "
        "noise on those gates. Use diff_method='backprop' on 'cfqm.qubit' or 'default.qubit', or "
        "layers='words'. To run or export the gates, pass parameters that are not trainable."
    )


def _as_matrices(
    slots: tuple[Slot, ...], matrices: Array, wires: Sequence[Hashable], gates: str
) -> list[Operator]:
    is_pair = np.array([len(slot.positions) == 2 for slot in slots])
    pairs = iter(scalars(matrices[np.flatnonzero(is_pair)]))
    singles = matrices[np.flatnonzero(~is_pair)][:, ::2, ::2]
    *turns, phases = _smooth_angles(singles)
    angles = zip(*map(scalars, turns), strict=True)
    ops: list[Operator] = []
    with collector_paused():
        for slot in slots:
            own = [wires[position] for position in slot.positions]
            if len(own) == 2 and _under_qjit():
                ops.append(_CatalystUnitary(next(pairs), own))
            elif len(own) == 2:
                ops.append(PairUnitary(next(pairs), own, slot.words, gates))
            else:
                kinds = qml.RY, qml.RZ, qml.RY, qml.RZ
                ops += [kind(angle, own) for kind, angle in zip(kinds, next(angles), strict=True)]
    return ops if is_pair.all() else [*ops, qml.GlobalPhase(-math.sum(phases))]


def _smooth_angles(matrices: Array) -> tuple[Array, ...]:
    """The angles of RY, RZ, RY, RZ in turn, and the phase, of ``matrices[k, 2, 2]``.

    Euler's angles have no derivative where an entry of the matrix is 0. Near there the first gate
    is a quarter turn, which leaves the rest far from such a matrix. Elsewhere it does nothing.
    """

    def argument(z: Array) -> Array:
        return math.arctan2(math.imag(z), math.real(z))

    a, b, c, d = (matrices[:, row, column] for row in (0, 1) for column in (0, 1))
    product = math.real(a * c * math.conj(a * c))
    # |ac|² is sin²(tilt)/4. If it is below 1/8, a quarter turn takes it above.
    zero = math.zeros_like(product)
    first = math.where(product < 1 / 8, zero + np.pi / 2, zero)
    phase = argument(a * d - b * c) / 2
    cos, sin, unwind = math.cos(first / 2), math.sin(first / 2), math.exp(-1j * phase)
    top, bottom = (cos * a - sin * b) * unwind, (cos * c - sin * d) * unwind
    total, difference = -argument(top), argument(bottom)
    tilt = 2 * math.arctan2(math.abs(bottom), math.abs(top))
    return first, total - difference, tilt, total + difference, phase


def _loop_of_matrices(shape: Shape, matrices: Array, wires: Sequence[Hashable]) -> list[Operator]:
    def apply(slots: tuple[Slot, ...], own: Array) -> None:
        for slot, matrix in zip(slots, own, strict=True):
            stride = 1 if len(slot.positions) == 2 else 2
            _CatalystUnitary(matrix[::stride, ::stride], [wires[p] for p in slot.positions])

    first, steps = len(shape.opening), shape.steps(matrices.shape[0])
    with qml.queuing.AnnotatedQueue() as queue:
        apply(shape.opening, matrices[:first])
        if steps:
            table = matrices[first:].reshape(steps, -1, 4, 4)
            qml.for_loop(0, steps, 1)(lambda step: apply(shape.repeated, table[step]))()
    return queue.queue
