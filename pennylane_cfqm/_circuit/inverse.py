"""The adjoint of a template, as the plain inverse of each gate.

PennyLane would wrap each gate in ``Adjoint``. Lightning's adjoint method then gives a gradient of 0
for a circuit that holds an ``Adjoint(PauliRot)``, and fails on a controlled double adjoint.
"""

from collections.abc import Callable, Hashable, Sequence

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops.op_math.adjoint import AdjointOperation

from .._common.types import Array
from .gates import Census, gate_counts

# The graph also has PennyLane's own rule for an adjoint, which costs as much. This breaks the tie.
_DISCOUNT = 1e-6


class Inverse(AdjointOperation):
    """What ``template.adjoint()`` returns. To all but its decomposition it is an ``Adjoint``."""

    def decomposition(self) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            gates = self.base.decomposition()
        return [_undone(gate) for gate in reversed(gates)]

    def simplify(self) -> "Inverse":
        return self


def register_rules(
    template: type, census: Callable[..., Census], queue: Callable[..., object]
) -> None:
    """Give graph decomposition the gates of a template, and those of its adjoint.

    ``census`` takes the template's ``resource_params``. ``queue`` takes what
    ``compute_decomposition`` does, and queues the gates.
    """

    def undone_counts(base_class: type, base_params: dict[str, object]) -> dict[Hashable, float]:
        with qml.QueuingManager.stop_recording():
            counts = gate_counts([(_undone(gate), n) for gate, n in census(**base_params)])
        return {
            kind: number - _DISCOUNT if getattr(kind, "name", "") == "PauliRot" else number
            for kind, number in counts.items()
        }

    @qml.register_resources(lambda **params: gate_counts(census(**params)))
    def as_gates(data: Array, wires: Sequence[Hashable], **hyperparameters: object) -> None:
        queue(data, wires, **hyperparameters)

    @qml.register_resources(undone_counts, exact=False)
    def as_undone_gates(data: Array, wires: Sequence[Hashable], base: Operator) -> None:
        qml.adjoint(lambda own: queue(own, wires, **base.hyperparameters), lazy=False)(data)

    qml.add_decomps(template, as_gates)
    qml.add_decomps(f"Adjoint({template.__name__})", as_undone_gates)


def _undone(gate: Operator) -> Operator:
    return gate.adjoint() if gate.has_adjoint else qml.ops.Adjoint(gate)
