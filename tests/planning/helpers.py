"""What the planner's tests share."""

import numpy as np
import pennylane as qml


def unitary_by_device(op):
    """The unitary of a long circuit. The device's own tests hold it against the gates."""

    @qml.qnode(qml.device("cfqm.qubit", wires=op.wires))
    def columns():
        qml.StatePrep(np.eye(2 ** len(op.wires)), op.wires)
        qml.apply(op)
        return qml.state()

    return columns().T
