"""Step formulas against the exact propagator, on dense matrices with no symmetry."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pennylane_cfqm import Scheme, derive_scheme, get_scheme
from pennylane_cfqm._schemes.catalogue import catalogue
from pennylane_cfqm._schemes.scheme import Split, step_formula

SIZE = 3
CASES = [
    (name, groups) for name in catalogue() for groups in range(1, 3 if name[:2] == "GS" else 5)
]


class System:
    """Groups that each commute with themselves: driven eigenvalues in a fixed random basis."""

    def __init__(self, groups):
        rng = np.random.default_rng(groups)
        self.groups = groups
        self.bases = np.linalg.qr(rng.normal(size=(groups, SIZE, SIZE, 2)) @ [1, 1j])[0]
        self.offset, self.phase = rng.uniform(-1, 1, (2, groups, SIZE))
        self.frequency = rng.uniform(1.5, 2.5, (groups, SIZE))
        self.exact = cache(self._exact)

    def eigenvalues(self, t):
        return self.offset + np.cos(np.multiply.outer(t, self.frequency) + 3 * self.phase)

    def _exact(self, time):
        def derivative(t, u):
            h = np.einsum("gij,gj,gkj->ik", self.bases, self.eigenvalues(t), self.bases.conj())
            return (-1j * h @ u.reshape(SIZE, SIZE)).ravel()

        start = np.eye(SIZE, dtype=complex).ravel()
        solution = solve_ivp(derivative, (0, time), start, "DOP853", rtol=3e-14, atol=1e-15)
        return solution.y[:, -1].reshape(SIZE, SIZE)

    def steps(self, scheme, midpoints, h):
        """The matrix of each step. Complex times are allowed."""
        formula = step_formula(scheme, self.groups)
        h = np.broadcast_to(h, midpoints.shape)
        values = self.eigenvalues(midpoints + h * formula.nodes[:, None])
        angles = np.einsum("lk,ksli->lsi", formula.weights, values[:, :, formula.groups])
        bases = self.bases[formula.groups, None]
        # With expm1, the rounding in a basis does not pile up over thousands of layers.
        changes = bases * np.expm1(-1j * h[:, None] * angles)[:, :, None] @ bases.conj().mT
        return ordered_product(np.eye(SIZE) + changes)

    def error(self, scheme, time, count):
        steps = self.steps(scheme, (np.arange(count) + 0.5) * time / count, time / count)
        return np.linalg.norm(ordered_product(steps) - self.exact(time), 2)


system, derived = cache(System), cache(derive_scheme)


def ordered_product(factors):
    while len(factors) > 1:
        even = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:even:2] @ factors[:even:2], factors[even:]])
    return factors[0]


def slope(scheme, groups):
    # Steps short enough for the leading term to rule, and long enough to stay above rounding.
    count = {8: 7 if groups > 1 else 4, 6: 10}.get(scheme.order, 32)
    coarse, fine = (system(groups).error(scheme, 2.0, n) for n in (count, 2 * count))
    return np.log2(coarse / fine)


@pytest.mark.parametrize(("name", "groups"), CASES)
def test_convergence_slope(name, groups):
    scheme = get_scheme(name)
    if groups == 1 and isinstance(scheme, Split):
        # One group leaves only the quadrature, which has a node to spare.
        scheme = scheme.with_nodes(scheme.order // 2)
    assert slope(scheme, groups) == pytest.approx(scheme.order, abs=0.3)


@pytest.mark.parametrize(("name", "groups"), CASES)
def test_formula_is_symmetric_and_merged(name, groups):
    formula = step_formula(get_scheme(name), groups)
    assert formula.symmetric and formula.wraps
    assert np.diff(formula.groups).all()
    totals = np.bincount(formula.groups, formula.moments(1)[:, 0])
    assert_allclose(totals, np.ones(groups), rtol=1e-13)


@pytest.mark.parametrize(("name", "groups"), CASES)
def test_the_manual_gives_the_order_the_layers_and_the_nodes(name, groups):
    page = (Path(__file__).parents[2] / "docs" / "schemes.md").read_text(encoding="utf-8")
    row = next(line for line in page.splitlines() if line.startswith(f"| `{name}`"))
    order, layers, nodes = map(int, row.split("|")[2:5])
    formula = step_formula(get_scheme(name), groups)
    assert (order, nodes) == (get_scheme(name).order, len(formula.nodes))
    assert len(formula.groups) == layers * (groups - 1) + 1


@pytest.mark.parametrize("name", catalogue())
def test_tables_hold_to_the_last_digits(name):
    """A slope cannot see a slip in the tenth digit. The Taylor terms of a step's error can."""
    scheme, chosen = get_scheme(name), system(2)
    h = 0.5 * np.exp(2j * np.pi * np.arange(48) / 48)
    series = np.fft.fft(chosen.steps(scheme, h / 2, h), axis=0) / 48
    values = np.fft.fft(chosen.eigenvalues(h), axis=0) / 48
    a = -0.5j * np.einsum("gij,ngj,gkj->nik", chosen.bases, values, chosen.bases.conj())
    exact = [np.eye(SIZE)]
    for n in range(scheme.order + 1):
        exact.append(sum(a[j] @ exact[n - j] for j in range(n + 1)) / (n + 1))
    gaps = np.abs(series[: scheme.order + 2] - exact).max(axis=(1, 2))
    assert gaps[:-1].max() < 2e-13 and gaps[-1] > 1e-10


@pytest.mark.parametrize(
    ("name", "nodes"),
    [("CF2:1", 4), ("CF4:2", 3), ("CF6:5", 32), ("GS6-4", 5), ("split4", 2), ("split6", 8)],
)
def test_other_nodes_keep_the_order_and_the_layers(name, nodes):
    scheme = get_scheme(name).with_nodes(nodes)
    assert len(scheme.nodes) == nodes and scheme != get_scheme(name)
    assert np.array_equal(step_formula(scheme, 2).groups, step_formula(get_scheme(name), 2).groups)
    assert slope(scheme, 2) == pytest.approx(scheme.order, abs=0.3)


@pytest.mark.parametrize(
    ("x", "order"),
    [
        ([[1, 0.3]], 1),
        ([[0.5, -1 / 6], [0.5, 1 / 6]], 2),
        ([[0.5, 1 / 6, 0], [0.5, -1 / 6, 0]], 2),
        ([[0.25, 1 / 6], [0.75, -1 / 6]], 3),
        ([[0.5, 1 / 6, 1 / 24], [0.5, -1 / 6, 1 / 24]], 4),
    ],
)
def test_a_table_converges_at_the_order_that_from_table_finds(x, order):
    scheme = Scheme.from_table(x)
    assert scheme.order == order
    assert step_formula(scheme, 3).symmetric == (order % 2 == 0)
    assert slope(scheme, 3) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(("order", "exponentials"), [(2, 3), (4, 3), (6, 4), (6, 5)])
def test_derived_schemes_converge_at_their_order(order, exponentials):
    scheme = derived(order, exponentials)
    assert scheme.x.shape == (exponentials, order // 2)
    assert step_formula(scheme, 2).symmetric
    assert slope(scheme, 2) == pytest.approx(order, abs=0.3)


def test_the_derived_scheme_of_order_6_is_as_accurate_as_the_published_one():
    found, published = derived(6, 5), get_scheme("CF6:5")
    assert np.abs(found.z).sum() < 1.1 * np.abs(published.z).sum()
    assert system(3).error(found, 2.0, 10) < 1.1 * system(3).error(published, 2.0, 10)
