"""The bounds at the edges of floating point, and of their budgets."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds import grouped
from pennylane_cfqm._bounds.local import bound as local
from pennylane_cfqm._bounds.nested import expansion
from pennylane_cfqm._reading.problem import read_problem
from tests.systems import distance, reference, unitary


@pytest.mark.parametrize("unit", [1e-170, 1e-250, 1e170])
def test_no_commutator_is_lost_in_extreme_units(unit):
    def bound(size):
        # So many steps are bounded in windows, by nested commutators.
        hamiltonian = [size * qml.Z(0), [size * qml.X(0), lambda t: np.cos(30 * (size * t))]]
        return cfqm.error_bound(hamiltonian, 1 / size, 20_000, scheme="CF2:1")

    assert bound(unit) == pytest.approx(bound(1.0), rel=0.01)


def test_a_first_order_table_with_hardly_any_brackets_affordable(monkeypatch):
    monkeypatch.setattr(local, "MOST_WORK", 0)
    monkeypatch.setattr(expansion, "MAX_BRACKETS", 10)
    scheme, hamiltonian = cfqm.Scheme.from_table([[1, 0.1]]), [qml.X(0), qml.Y(0), qml.Z(0)]
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, 1.0, 10, scheme=scheme))
    error = distance(circuit, reference(hamiltonian, [0, 1], [0]))
    assert error <= cfqm.error_bound(hamiltonian, 1.0, 10, scheme=scheme) < 1


def test_the_size_of_a_shape_counts_a_pulse_among_many_cells():
    centres = (0.2345, 0.5432, 0.8765)
    pulses = [lambda t, c=c: np.exp(-(((t - c) / 1e-7) ** 2)) for c in centres]
    hamiltonian = [[qml.X(i), f] for i, f in enumerate([*pulses, lambda t: np.cos(2e4 * t)])]
    assert grouped.shape_sizes(read_problem(hamiltonian, 1.0).enclosure()).min() >= 0.99


def test_more_steps_than_a_float_counts_are_refused():
    with pytest.raises(ValueError, match="steps=10,000,000,000,000,000,000 is more than"):
        cfqm.error_bound([qml.Z(0), qml.X(0)], 1.0, 10**19)
