"""The gates, counts and action of random circuits of slots, against their matrices."""

from collections import Counter

import autograd
import autograd.numpy as anp
import numpy as np
import pennylane as qml
import pytest

from pennylane_cfqm._circuit.layers.pairs import action, cartan, gates
from pennylane_cfqm._circuit.layers.pairs.counts import Shape
from pennylane_cfqm._circuit.layers.pairs.slots import Slot
from pennylane_cfqm._kernel import matrices as kernel
from tests.slots import group_elements, haar, random_circuit, slot_by_slot


def depth(wire_lists):
    levels = Counter()
    for wires in wire_lists:
        top = 1 + max(levels[wire] for wire in wires)
        for wire in wires:
            levels[wire] = top
    return max(levels.values(), default=0)


@pytest.mark.parametrize("kind", ["cnots", "rotations", "exp"])
@pytest.mark.parametrize("seed", range(8))
def test_gates_make_the_matrices_and_are_counted(seed, kind):
    rng, wires, steps = np.random.default_rng(seed), 1 + seed % 4, 1 + seed % 3
    shape, matrices = random_circuit(rng, wires, steps)
    ops = gates.emit(shape, matrices, range(wires), kind)
    found = qml.matrix(qml.tape.QuantumScript(ops), wire_order=range(wires))
    expected = slot_by_slot(shape, matrices, np.eye(2**wires)).T
    assert np.linalg.norm(found - expected, 2) < len(matrices) * cartan.SYNTHESIS_ERROR / 5

    *ops, phase = ops
    assert phase.name == "GlobalPhase"
    pairs = [op for op in ops if len(op.wires) == 2]
    assert all((op.name == "CNOT") == (kind == "cnots") for op in pairs)
    cnots = [op.wires for op in pairs for _ in range(1 if op.name == "CNOT" else 2)]
    counted = {
        "rotations": sum(op.name != "CNOT" for op in ops),
        "two_qubit_gates": len(cnots),
        "two_qubit_rotations": len(pairs),
        "two_qubit_depth": depth(cnots),
        "depth": depth(op.wires for op in ops) + 1,
    }
    assert {field: shape.count(field, steps, kind) for field in counted} == counted
    if kind != "exp":
        census = {op.name: number for op, number in shape.census(steps, kind)}
        assert census == Counter(op.name for op in [*ops, phase])


def test_a_wire_alone_is_three_rotations_and_counts_take_no_time():
    field, coupling = frozenset("XZ"), frozenset(["ZZ", "XI", "IX"])
    matrices = group_elements(np.random.default_rng(0), field, 500)
    ops = gates.emit(Shape((), (Slot((0,), field),)), matrices, ["a"], "cnots")
    assert [op.name for op in ops] == ["RZ", "RY", "RZ", "GlobalPhase"]
    chain = Shape((), tuple(Slot((i, i + 1), coupling) for i in (0, 2, 1)))
    assert chain.count("two_qubit_gates", np.int32(10**9), "cnots") == 6 * 10**9
    assert chain.count("two_qubit_depth", 10**9, "cnots") == 4 * 10**9


@pytest.mark.parametrize("seed", range(12))
def test_the_action_and_its_derivatives(seed, monkeypatch):
    monkeypatch.setattr(kernel, "_CHUNK", 1000)
    rng, wires = np.random.default_rng(seed), 1 + seed % 8
    shape, matrices = random_circuit(rng, wires, steps=(1, 3, 19)[seed % 3])
    state, bra = rng.normal(size=(2, 1 + seed % 3, 2 ** (wires + 1))).view(complex)
    final = action.evolve(shape, matrices, state)
    assert np.abs(final - slot_by_slot(shape, matrices, state)).max() < 1e-12
    assert np.abs(action.evolve(shape, matrices, final, inverse=True) - state).max() < 1e-12

    # Each gate is followed by a turn of its first wire about a random axis.
    basis = haar(rng, len(matrices), 2, 2)
    axes = np.kron(basis * [1, -1] @ basis.conj().mT, np.eye(2))

    def cost(x, evolve=action.evolve):
        turned = anp.cos(x) * matrices + 1j * anp.sin(x) * (axes @ matrices)
        return anp.real(anp.sum(bra * evolve(shape, turned, state * anp.exp(1j * x))))

    low, middle, high = (cost(0.3 + h, slot_by_slot) for h in (-1e-5, 0, 1e-5))
    assert autograd.grad(cost)(0.3) == pytest.approx((high - low) / 2e-5, rel=1e-5, abs=1e-6)
    if len(matrices) < 40:
        curvature = (high - 2 * middle + low) / 1e-10
        assert autograd.grad(autograd.grad(cost))(0.3) == pytest.approx(curvature, abs=1e-2)
