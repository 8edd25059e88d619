"""What a circuit costs."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Resources:
    """What the circuit of an evolution costs, after neighbouring layers of one group have merged.

    Attributes:
        rotations: Exponentials of one Pauli word. The global phase does not count.
        layers: Exponentials of one commuting group.
        two_qubit_gates: CNOTs, on hardware that couples any two wires. With ``gates="cnots"``
            they are those of the circuit. Otherwise each gate counts by itself, with none
            cancelled: a rotation on w wires takes a ladder of 2(w − 1), and a Fourier transform
            two for each controlled phase and three for each swap.
        depth: The longest chain of gates, as ``qml.specs(qnode, level="device")`` reports it on
            ``default.qubit``. A rotation counts as one gate, and so does the global phase.
        fourier_transforms: Quantum Fourier transforms and their inverses, in whichever gates.
        two_qubit_depth: The longest chain of those CNOTs.
        two_qubit_rotations: Two-qubit gates on hardware with a native ZZ rotation. A rotation on
            two wires is one, and so is a CNOT or a controlled phase. A rotation on w > 2 wires is
            2w − 3: one ZZ rotation between two ladders of w − 2 CNOTs. A swap is three.

    ``==`` compares the first five fields, so the last two may be left out of an expected value.
    """

    rotations: int
    layers: int
    two_qubit_gates: int
    depth: int
    fourier_transforms: int = 0
    two_qubit_depth: int = field(default=0, compare=False)
    two_qubit_rotations: int = field(default=0, compare=False)
