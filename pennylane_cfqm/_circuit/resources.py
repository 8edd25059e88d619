"""What a circuit costs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resources:
    """What the circuit of an evolution costs, after neighbouring layers of one group have merged.

    Attributes:
        rotations: Exponentials of one Pauli word. The global phase does not count.
        layers: Exponentials of one commuting group.
        two_qubit_gates: CNOTs, on hardware that couples any two wires and with none cancelled
            between gates. A rotation on w wires takes a ladder of 2(w − 1). A Fourier transform
            takes two for each controlled phase and three for each swap.
        depth: The longest chain of gates, as ``qml.specs(qnode, level="device")`` reports it on
            ``default.qubit``. A rotation counts as one gate, and so does the global phase.
        fourier_transforms: Quantum Fourier transforms and their inverses.
    """

    rotations: int
    layers: int
    two_qubit_gates: int
    depth: int
    fourier_transforms: int = 0
