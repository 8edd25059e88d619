"""A program's gates as PennyLane operators."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from .._common import frameworks
from .._common.collector import collector_paused
from .._common.types import Array
from .program import ROTATION, Gate, Kind, Program, inverse

# A PennyLane gate takes some hundreds of bytes, so this many take gigabytes.
MAX_GATES = 10_000_000
# JAX takes as long to compile one output as to run a few calls, so a few share each call.
_JAX_CHUNK = 8

# One example of each kind of gate in a circuit, and how often that kind occurs.
Census = list[tuple[Operator, int]]
# The angles φ of some gates' rotations exp(−iφP/2), in order ↦ those gates, queued.
Builder = Callable[[Iterable[Array]], list[Operator]]

_NAMED = {
    **{"X": qml.RX, "Y": qml.RY, "Z": qml.RZ},
    **{"XX": qml.IsingXX, "YY": qml.IsingYY, "ZZ": qml.IsingZZ},
}


def builder(gates: Sequence[Gate], wires: Sequence[Hashable], as_exp: bool = False) -> Builder:
    """What builds these gates on ``wires``, with rotations as ``qml.exp`` if ``as_exp`` is set."""
    makers = [(_maker(gate, wires, as_exp), gate.name == ROTATION) for gate in gates]

    def build(angles: Iterable[Array]) -> list[Operator]:
        waiting = iter(angles)
        return [make(next(waiting)) if rotates else make() for make, rotates in makers]

    return build


def _maker(gate: Gate, wires: Sequence[Hashable], as_exp: bool) -> Callable[..., Operator]:
    own = qml.wires.Wires([wires[position] for position in gate.positions])
    if gate.name == "PhaseShift":
        return partial(qml.PhaseShift, gate.value, own)
    if gate.name.startswith("Adjoint("):
        base = getattr(qml, inverse(gate).name)
        return lambda: qml.adjoint(base(own))
    if gate.name != ROTATION:
        return partial(getattr(qml, gate.name), own)
    if as_exp:
        return _exponential(gate.letters, own)
    if gate.letters in _NAMED:
        return partial(_NAMED[gate.letters], wires=own)
    if set(gate.letters) == {"Z"}:
        return partial(qml.MultiRZ, wires=own)
    return partial(qml.PauliRot, pauli_word=gate.letters, wires=own)


def _exponential(letters: str, wires: Sequence[Hashable]) -> Callable[[Array], Operator]:
    with qml.QueuingManager.stop_recording():
        factors = [getattr(qml, p)([wire]) for p, wire in zip(letters, wires, strict=True)]
        base = qml.prod(*factors) if len(factors) > 1 else factors[0]
    return lambda angle: qml.exp(base, -0.5j * angle)


def emit(
    program: Program, angles: Sequence[Array], wires: Sequence[Hashable], as_exp: bool
) -> list[Operator]:
    """The flat list of gates. Each section has its ``angles[run, rotation]``."""
    ops = []
    with collector_paused():
        for section, table in zip(program.sections, angles, strict=True):
            build = builder(section, wires, as_exp)
            waiting = iter(scalars(table.reshape(-1)))
            for _ in range(table.shape[0]):
                ops += build(waiting)
    return ops


def scalars(vector: Array) -> Iterable[Array]:
    """The entries along the first axis of an array of any framework."""
    if type(vector) is np.ndarray:
        return vector.tolist()
    if frameworks.framework(vector) == "jax":
        size = min(_JAX_CHUNK, len(vector))
        found: list[Array] = []
        while len(found) < len(vector):
            start = min(len(found), len(vector) - size)
            found[start:] = _jax_chunk()(vector, start, size)
        return found
    return vector


@cache
def _jax_chunk() -> Callable[[Array, int, int], tuple[Array, ...]]:
    """What gives ``size`` entries from ``start`` on. Iterating would compile a slice for each."""
    import jax

    def chunk(vector: Array, start: int, size: int) -> tuple[Array, ...]:
        return jax.numpy.unstack(jax.lax.dynamic_slice_in_dim(vector, start, size))

    return jax.jit(chunk, static_argnums=2)


def census(kinds: Mapping[Kind, int], phase: bool) -> Census:
    """Examples of these kinds of gate, and of the global phase if there is one."""
    found = []
    with qml.QueuingManager.stop_recording():
        for (name, size, letters), number in kinds.items():
            (example,) = builder([Gate(name, tuple(range(size)), letters)], range(size))([1.0])
            found.append((example, number))
        return [*found, (qml.GlobalPhase(1.0), 1)] if phase else found


def gate_counts(examples: Census) -> dict[Hashable, int]:
    """The counts as graph decomposition takes them, by resource rep."""
    counts: Counter[Hashable] = Counter()
    for op, number in examples:
        options = op.resource_params
        # A gate without resource parameters goes by its class: resource_rep may refuse GlobalPhase.
        gate_class: type = type(op)
        counts[qml.resource_rep(gate_class, **options) if options else gate_class] += number
    return dict(+counts)
