"""What each way drops from the defect, against matrices, with caps so low that it dominates.

The true error leaves room for a forgotten term. The dropped part of the defect leaves next to none.
"""

import copy

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm

import pennylane_cfqm as cfqm
from pennylane_cfqm._bounds.commutator import norms_of
from pennylane_cfqm._bounds.judges import judge_of
from pennylane_cfqm._bounds.local import strings
from pennylane_cfqm._bounds.local.sweep import Sweep
from pennylane_cfqm._bounds.nested import expansion
from pennylane_cfqm._bounds.nested.bound import NestedBound
from pennylane_cfqm._bounds.nested.brackets import Brackets
from pennylane_cfqm._circuit.compile import layout_of
from pennylane_cfqm._planning.setting import setting_of
from pennylane_cfqm._reading.problem import read_problem

FIRST_ORDER = cfqm.Scheme.from_table([[0.7, 0.2], [0.3, 0]])
SCHEMES = [FIRST_ORDER, *map(cfqm.get_scheme, ["CF2:1", "split4", "suzuki4"])]
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
NODES, WEIGHTS = (np.array(np.polynomial.legendre.leggauss(8)) + np.array([[1], [0]])) / 2


def matrix(word):
    first, second = (PAULIS[(word.x >> i & 1) + 2 * (word.z >> i & 1)] for i in (0, 1))
    return np.kron(first, second)


class Step:
    """One step of a random polynomial Hamiltonian on two wires, with its defect as matrices."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.scheme = SCHEMES[seed % len(SCHEMES)]
        others = rng.choice(["IX", "ZZ", "XX", "YI", "IZ", "XY"], rng.integers(3), replace=False)
        hamiltonian = []
        for word in ["XI", "ZI", *others]:
            c = (rng.normal(size=3) * [1, 3, 9] * (rng.random(3) < 0.5) + [0.1, 0, 0]).tolist()
            op = qml.pauli.string_to_pauli_word(word)
            hamiltonian.append([op, lambda t, c=c: c[0] + c[1] * t + c[2] * t**2])
        edges = np.array([-0.5, 0.5]) * rng.choice([-1, 1]) * 10 ** rng.uniform(-1.7, -0.3)
        problem = read_problem(hamiltonian, edges)
        judge = judge_of(setting_of(problem), layout_of(problem, self.scheme))
        self.bound, self.fits = judge.method, judge._fits(edges[:1], edges[1:], None)
        self.grouped, self.formula = grouped, _ = self.bound.grouped, self.bound.formula
        sizes = self.fits.coefficients[0, :3, grouped.shapes] * grouped.scales[:, None]
        terms = -1j * np.einsum("jk,jab->jkab", sizes, [matrix(word) for word in grouped.words])
        self.operands = np.array([terms[grouped.group_of == g].sum(0) for g in self.formula.groups])
        self.by_group = self.operands[np.unique(self.formula.groups, return_index=True)[1]]
        self.defects = np.array([self._defect(scale) for scale in NODES])

    def _defect(self, scale):
        """S_left⁻¹ (S′ − B₊S − SB₋) S_right⁻¹, by the product rule."""
        k = np.arange(3)
        halved = np.repeat(self.formula.moments(3)[:, :, None, None] * self.operands / 2, 2, axis=0)
        product, slope, partial = np.eye(4), np.zeros((4, 4)), []
        for layer in halved:
            factor = expm(np.tensordot(scale ** (k + 1), layer, 1))
            slope = factor @ (np.tensordot((k + 1) * scale**k, layer, 1) @ product + slope)
            partial.append(product := factor @ product)
        plus, minus = (np.tensordot(u**k, self.by_group.sum(0), 1) for u in (scale / 2, -scale / 2))
        right = partial[len(halved) // 2 - 1]
        defect = slope - (plus @ product + product @ minus) / 2
        return right @ product.conj().T @ defect @ right.conj().T

    def left_over(self, terms, powers):
        """The integral of the norm of the defect less Σ terms·λ^powers, less its own noise."""
        rest = self.defects - np.tensordot(NODES[:, None] ** powers, terms, 1)
        return WEIGHTS @ np.linalg.norm(rest, 2, axis=(1, 2)) - 1e-14

    def beyond_brackets(self, caps):
        brackets = Brackets(tuple(self.grouped.degrees), caps)
        values = [operands := self.by_group[brackets.group, brackets.power]]
        for first, parent in zip(brackets.first[1:], brackets.parent[1:], strict=True):
            values.append(
                operands[first] @ values[-1][parent] - values[-1][parent] @ operands[first]
            )
        coefficients = np.concatenate(expansion.sweep(self.formula, brackets)[0])
        terms = coefficients[:, None, None] * np.concatenate(values)
        return self.left_over(terms, np.concatenate(brackets.grade) - 1)


def nested_ratio(step, monkeypatch):
    ratios = []
    for caps in [(3, 2), (3, 4, 3), (3, 5, 5, 4)]:
        monkeypatch.setattr(expansion, "_affordable_caps", lambda *_, caps=caps: caps)
        found = expansion.expand.__wrapped__(step.formula, 0, tuple(step.grouped.degrees))
        for multiplied_out in (0, 4):
            bound = NestedBound(found, norms_of(step.grouped), multiplied_out)
            ratios.append(step.beyond_brackets(caps) / bound(step.fits)[1][0])
    return max(ratios)


def swept_ratio(step, generators, shells, grades):
    assert generators.strings.reach(shells)
    sweep = Sweep(generators, step.bound._local.paths, shells, grades)
    letters = generators.strings.letters(shells).toarray()
    matrices = np.array([np.kron(*PAULIS[np.r_[row, 0][:2]]) for row in letters])
    series = sweep.defect(step.fits)[0]
    terms = [-1j * np.tensordot(sums[:, 0], matrices[: len(sums)], 1) for sums in series]
    return step.left_over(terms, np.arange(grades)) / sweep(step.fits).dropped[0]


def local_ratio(step, _):
    sizes = [(3, 3), (4, 4), (6, 6), (2, 3), (2, 6), (3, 5)]
    return max(swept_ratio(step, step.bound._local.generators, *size) for size in sizes)


def unlinked_ratio(step, monkeypatch):
    """The same with the second shell as the last, and without links of its own."""
    monkeypatch.setattr(strings, "NEGLIGIBLE", -1)
    generators = copy.copy(step.bound._local.generators)
    generators.strings = strings.Strings(generators.words, np.ones(len(generators.words)))
    generators._moves = {}
    if generators.strings.reach(3):
        return 0  # The words commute into each other, and there is no second shell.
    return max(swept_ratio(step, generators, 2, grades) for grades in (2, 3, 5))


def majorant_ratio(step, _):
    return step.beyond_brackets((3, 1)) / step.bound._rough(step.fits)[0]


@pytest.fixture(scope="module")
def steps():
    # The last two come closest among several hundred.
    return [Step(seed) for seed in [*range(12), 69, 337]]


@pytest.mark.parametrize(
    ("ratio", "attained"),
    [(nested_ratio, 0.99), (local_ratio, 0.99), (unlinked_ratio, 0.5), (majorant_ratio, 0.1)],
)
def test_the_dropped_terms_are_covered_and_nearly_attained(steps, ratio, attained, monkeypatch):
    assert attained < max(ratio(step, monkeypatch) for step in steps) <= 1
