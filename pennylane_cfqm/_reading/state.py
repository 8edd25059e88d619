"""The ``state`` argument: its operators, its unentangled clusters, and their amplitudes."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy.cluster.hierarchy import DisjointSet

from .._common import frameworks
from .._common.types import Array, ComplexArray, StateLike

# These are products over their wires or factors, and would join clusters that are not entangled.
_PRODUCTS = (qml.BasisState, qml.AngleEmbedding, qml.ops.Prod)
# Any operator on more wires than a simulation can have is worth taking apart.
_WIDEST = 20
# They change no distance between two evolved states, and no expectation value.
_IDLE = (qml.GlobalPhase, qml.Identity, qml.Barrier, qml.WireCut, qml.Snapshot)
_FORMS = "an operator, a list of operators, or a quantum function without arguments"


def read_state(state: StateLike) -> tuple[Operator, ...]:
    """The operators that prepare the state from |0…0⟩. Nothing is queued."""
    with qml.QueuingManager.stop_recording():
        if isinstance(state, Operator):
            ops = [state]
        elif isinstance(state, qml.tape.QuantumScript):
            ops = list(state.operations)
        elif isinstance(state, list | tuple) and all(isinstance(op, Operator) for op in state):
            ops = list(state)
        elif isinstance(state, qml.QNode):
            raise TypeError(f"state must be {_FORMS}, got a QNode. Pass its .func.")
        elif callable(state):
            ops = _recorded(state)
        else:
            raise TypeError(
                f"state must be {_FORMS}, got {_short(state)}. Wrap amplitudes in "
                "qml.StatePrep(vector, wires), and bits in qml.BasisState(bits, wires)."
            )
    for op in ops:
        if isinstance(op, qml.operation.Channel | qml.ops.MidMeasure | qml.ops.Conditional):
            raise ValueError(f"state must be pure, and made by unitary gates, but has {op.name}.")
        if op.batch_size is not None:
            raise ValueError(f"state must be one state, but its {op.name} has a batch of values.")
    return tuple(ops)


def _recorded(function: Callable[[], object]) -> list[Operator]:
    with qml.queuing.AnnotatedQueue() as queue:
        try:
            returned = function()
        except TypeError as error:
            raise TypeError(f"state must be {_FORMS}, but calling it failed: {error}") from error
    ops = [op for op in queue.queue if isinstance(op, Operator)]
    if ops or returned is None or isinstance(returned, qml.measurements.MeasurementProcess):
        return ops
    # It may hand over operators that were made elsewhere, and so were never queued here.
    if callable(returned) and not isinstance(returned, Operator):
        raise TypeError(f"state must be {_FORMS}, but it queues nothing and returns a function.")
    return list(read_state(returned))


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"


@dataclass(frozen=True, eq=False)
class Cluster:
    """Wires that no gate of the preparation joins to any other, with their gates."""

    wires: tuple[Hashable, ...]
    ops: tuple[Operator, ...]

    @cached_property
    def _tape(self) -> qml.tape.QuantumScript:
        """The gates that the simulator applies, on the positions of ``wires``."""
        with qml.QueuingManager.stop_recording():
            numbers = {wire: number for number, wire in enumerate(self.wires)}
            tape = qml.tape.QuantumScript([op.map_wires(numbers) for op in self.ops], [qml.state()])
            try:
                [tape], _ = self._device.preprocess_transforms()([tape])
            except qml.exceptions.DeviceError as error:
                raise ValueError(f"state cannot be simulated: {error}") from error
        return tape

    @property
    def _device(self) -> qml.devices.Device:
        return qml.device("default.qubit", wires=len(self.wires))

    @property
    def gate_sizes(self) -> list[int]:
        """The wires of each simulated gate. Given amplitudes are copied, and count as none."""
        given = qml.operation.StatePrepBase
        return [0 if isinstance(op, given) else len(op.wires) for op in self._tape.operations]

    @cached_property
    def amplitudes(self) -> ComplexArray:
        """With one axis for each wire."""
        vector = np.array([1, 0], complex)
        if self.ops:
            with qml.QueuingManager.stop_recording():
                vector = np.asarray(self._device.execute(self._tape), dtype=complex)
        # This is false for a NaN too. Single precision is the coarsest that users bring.
        if not abs(np.linalg.norm(vector) - 1) <= 1e-5:
            raise ValueError(
                f"state has the norm {np.linalg.norm(vector):.6g} on the wires {list(self.wires)}. "
                "Use unitary gates, and normalised amplitudes."
            )
        return vector.reshape((2,) * len(self.wires)) / np.linalg.norm(vector)


def clusters_of(ops: Sequence[Operator]) -> dict[Hashable, Cluster]:
    """The cluster of each wire that a gate touches."""
    with qml.QueuingManager.stop_recording():
        gates = [at_present_values(gate) for op in ops for gate in _factors(op)]
    joined = DisjointSet(wire for gate in gates for wire in gate.wires)
    for gate in gates:
        for wire in gate.wires:
            joined.merge(gate.wires[0], wire)
    members: dict[Hashable, list[Operator]] = {}
    for gate in gates:
        members.setdefault(joined[gate.wires[0]], []).append(gate)
    found: dict[Hashable, Cluster] = {}
    for own in members.values():
        wires = tuple(dict.fromkeys(wire for gate in own for wire in gate.wires))
        found |= dict.fromkeys(wires, Cluster(wires, tuple(own)))
    return found


def _factors(op: Operator) -> Iterator[Operator]:
    if isinstance(op, _IDLE):
        return
    if not op.wires:
        if not isinstance(getattr(op, "base", None), _IDLE):
            raise ValueError(f"state has a {op.name} without wires. Give it its wires.")
    elif isinstance(op, _PRODUCTS) or (len(op.wires) > _WIDEST and _comes_apart(op)):
        for part in op.decomposition():
            yield from _factors(part)
    else:
        yield op


def _comes_apart(op: Operator) -> bool:
    return op.has_decomposition and not isinstance(op, qml.StatePrep)


def at_present_values(op: Operator) -> Operator:
    """The operator at its present values, in double precision."""
    if not op.data or (isinstance(op, qml.StatePrep) and op.is_sparse):
        return op
    values = [plain_values(value, "state") for value in op.data]
    return qml.ops.functions.bind_new_parameters(op, values)


def plain_values(value: Array, name: str) -> np.ndarray:
    """The present value of a parameter of the argument ``name``. Floats get double precision."""
    found = frameworks.concrete(value)
    if found is None:
        raise ValueError(f"{name} has a value that jit or vmap is tracing. Plan outside them.")
    if found.dtype.kind not in "fc":
        return found
    if not np.isfinite(found).all():
        raise ValueError(f"{name} must be finite, but has the value {_short(found)}.")
    return found.astype(np.promote_types(found.dtype, float))
