"""The circuit for ``qml.estimator``: one gate of each kind, and how often it occurs."""

import pennylane as qml
from pennylane.estimator import resource_mapping


def register_estimate(template: type) -> None:
    """Without this, the estimator builds every gate of the template to count them."""
    resource_mapping._map_to_resource_op.register(template, _estimate)


def _estimate(op: qml.operation.Operator) -> qml.estimator.ResourceOperator:
    examples = op.hyperparameters["layout"].census(op.steps, op.hyperparameters["gates"])
    with qml.QueuingManager.stop_recording():
        factors = [(resource_mapping._map_to_resource_op(gate), n) for gate, n in examples if n]
        return qml.estimator.Prod(factors or [qml.estimator.Identity()], wires=op.wires)
