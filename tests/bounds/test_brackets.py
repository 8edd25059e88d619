"""The nested commutators of a formula, and the norms of those of a Hamiltonian."""

import itertools

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds.grouped import Grouped
from pennylane_cfqm._bounds.majorant import TABLE_RESIDUAL
from pennylane_cfqm._bounds.nested import expansion, norms
from pennylane_cfqm._bounds.nested.brackets import Brackets
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._reading.problem import read_problem
from pennylane_cfqm._schemes.formula import StepFormula, sweeps
from pennylane_cfqm._schemes.scheme import step_formula
from tests.systems import SCHEMES, distance, solve


def swept(name, degrees, grade):
    """Every bracket up to a grade, with its coefficient in the defect, in both forms."""
    formula = step_formula(cfqm.get_scheme(name), len(degrees))
    brackets = Brackets(degrees, (grade,) * grade)
    nested = expansion.sweep(formula, brackets)[0]
    pairs = list(zip(brackets.operands, nested, strict=True))
    return (
        formula,
        brackets,
        [
            brackets.merged(operands, brackets.forms(operands, part)[0])
            for operands, part in pairs[1:]
        ],
    )


@pytest.mark.parametrize("name", SCHEMES)
def test_grades_up_to_the_order_cancel(name):
    order = cfqm.get_scheme(name).order
    count = 2 if name.startswith("GS") or order == 8 else 3
    _, _, forms = swept(name, (order - 1,) * count, order)
    assert max(np.abs(form[1]).max() for form in forms) < TABLE_RESIDUAL / 10


@pytest.mark.parametrize("name", ["CF2:1", "CF4:2", "GS6-4", "split4", "suzuki4"])
def test_the_leading_brackets_are_the_error_of_a_short_step(name):
    order, h = cfqm.get_scheme(name).order, 0.02
    rng = np.random.default_rng(0)
    count = 2 if name.startswith("GS") else 3
    formula, brackets, forms = swept(name, (1,) * count, order + 1)
    # Each group is diagonal in a basis of its own.
    bases = np.linalg.qr(rng.normal(size=(count, 4, 4)) + 1j * rng.normal(size=(count, 4, 4)))[0]
    groups = np.einsum("gij,gkj,glj->gkil", bases, rng.normal(size=(count, 2, 4)), bases.conj())

    step = np.eye(4)
    for group, moments in zip(formula.groups, formula.moments(2), strict=True):
        step = expm(-1j * h * np.tensordot(moments * [1, h], groups[group], 1)) @ step
    exact = solve(lambda t: groups[:, 0].sum(0) + t * groups[:, 1].sum(0), [-h / 2, h / 2])

    operands = (
        -1j * groups[brackets.group, brackets.power] * h ** (brackets.power + 1)[:, None, None]
    )
    values, totals = operands, np.zeros((2, 4, 4), dtype=complex)
    for level, form in enumerate(forms, start=1):
        first, rest = operands[brackets.first[level]], values[brackets.parent[level]]
        values = first @ rest - rest @ first
        totals += np.tensordot(form / brackets.grade[level], values, 1)
    assert distance(*totals) < 1e-6 * distance(step, exact)
    assert distance(totals[0], step - exact) < 0.05 * distance(step, exact)
    assert np.linalg.norm(totals[0], 2) == pytest.approx(distance(step, exact), rel=5e-3)


@pytest.mark.parametrize("exact", [1, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_norms_against_pennylanes_commutators(seed, exact):
    rng = np.random.default_rng(seed)
    words = {"".join(rng.choice(list("IIXYZ"), 4)) for _ in range(9)} - {"IIII"}
    ops = [qml.pauli.string_to_pauli_word(word) for word in sorted(words)]
    problem = read_problem(qml.dot(rng.normal(size=len(ops)), ops), 1.0)
    groups = layout_of(problem, cfqm.get_scheme("CF2:1")).groups
    grouped = Grouped(problem.enclosure(), problem.hamiltonian.words, groups)
    sums = [qml.pauli.PauliSentence() for _ in groups]
    for word, group, size in zip(grouped.words, grouped.group_of, grouped.profile, strict=True):
        sums[group][qml.pauli.PauliWord(dict(zip(word.positions, word.letters, strict=True)))] = (
            size
        )

    tables = norms.CommutatorNorms(grouped).tables(4, exact)
    nested = sums
    for length, table in enumerate(tables, start=1):
        expected = np.array([sum(map(abs, sentence.values())) for sentence in nested])
        assert (table >= expected * (1 - 1e-12)).all()
        if length <= exact:
            np.testing.assert_allclose(table, expected, atol=1e-8)
        nested = [outer.commutator(inner) for inner, outer in itertools.product(nested, sums)]


@pytest.mark.parametrize("name", ["CF2:1", "MO4", "CF4:2"])
def test_lumped_groups_cover_any_number_of_groups_and_no_more(name):
    scheme = cfqm.get_scheme(name)
    lumped = expansion.expand_lumped(step_formula(scheme, 3), scheme.order, 1)
    count, caps = scheme.order + 3, (2, *[scheme.order + 1] * scheme.order)
    few, many = Brackets((1,), lumped.caps), Brackets((1,) * count, caps)
    three = step_formula(scheme, 3)
    unmerged = StepFormula(three.nodes, *sweeps(three.weights[three.groups == 1], count))
    defect = expansion.sweep(unmerged, many)
    for index, operands in enumerate(many.operands[1:], start=1):
        level, rows = lumped.levels[index], few.find(many.power[operands])
        found = np.abs(defect.coefficients[index]) / many.grade[index]
        largest = np.zeros(len(level.first))
        np.maximum.at(largest, rows, found)
        np.testing.assert_allclose(largest[rows], level.kept[0, rows], atol=1e-12)
        assert (defect.moved[index] <= level.moved[0, rows] + 1e-15).all()
