"""The reference for long chains agrees with dense matrices on a short one."""

import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from tests import free_fermions as fermions
from tests.systems import distance, reference, unitary


@pytest.mark.parametrize("model", [fermions.kibble, fermions.hopping])
def test_against_dense_matrices(model):
    hamiltonian, wires = [*model(3), 0.3 * qml.Y(0) @ qml.Z(1) @ qml.X(2)], range(3)
    op = cfqm.CFQMEvolution(hamiltonian, 2.0, 8, scheme="CF2:1")
    dense, exact = (
        reference(hamiltonian, [0, 2], wires),
        fermions.exact_rotation(hamiltonian, [0, 2], 3),
    )
    found = fermions.spectral_distance(fermions.circuit_rotation(op.decomposition(), 3), exact)
    assert found == pytest.approx(distance(unitary(op, wires), dense))
    for word in ({1: "Z"}, {0: "X", 1: "X"}, {1: "Y", 2: "X"}):
        value = dense[:, 0].conj() @ qml.pauli.PauliWord(word).to_mat(wires) @ dense[:, 0]
        assert fermions.expectation(exact, word) == pytest.approx(value.real, abs=1e-10)
