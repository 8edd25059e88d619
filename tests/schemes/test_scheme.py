"""Making schemes: other nodes, a user's table, and derivation."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pennylane_cfqm import Scheme, derive_scheme, get_scheme


@pytest.mark.parametrize("name", ["CF2:1", "CF4:2", "CF4:3", "CF6:5", "CF6:6", "CF8:11"])
def test_from_table_finds_the_published_orders(name):
    published = get_scheme(name)
    scheme = Scheme.from_table(published.x)
    assert str(scheme) == f"custom {name}" and scheme.order == published.order
    assert np.array_equal(scheme.z, published.z)
    assert Scheme.from_table(published.x.round(10)).order == published.order


@pytest.mark.parametrize("name", ["CF4:2", "CF6:5", "CF8:11"])
def test_from_table_notices_a_slip_in_any_entry(name):
    published = get_scheme(name)
    for position in np.ndindex(published.x.shape):
        x = published.x
        x[position] += 1e-7
        with pytest.raises(ValueError, match=f"not {published.order}"):
            Scheme.from_table(x, published.order)


def test_from_table_takes_fractions_a_name_and_a_lower_order():
    x = [[Fraction(1, 2), Fraction(1, 6)], [Fraction(1, 2), Fraction(-1, 6)]]
    scheme = Scheme.from_table(x, order=2, name="mine")
    assert (str(scheme), scheme.order) == ("mine", 2)


def test_a_scheme_keeps_its_own_copy_of_the_table():
    x = get_scheme("CF4:2").x
    scheme = Scheme.from_table(x)
    x[:] = 0
    assert scheme == Scheme.from_table(get_scheme("CF4:2").x)


def test_missing_digits_are_remembered_for_the_bounds():
    scheme = Scheme.from_table([[0.5, 1 / 6 + 4e-10], [0.5, -1 / 6 - 4e-10]])
    for kept in (scheme, scheme.with_nodes(4)):
        assert kept._residual == pytest.approx(2e-10, rel=1e-3)


@pytest.mark.parametrize(
    ("x", "order", "error", "message"),
    [
        ([[0.5, 1 / 6]], None, ValueError, "Give every row"),
        ([[0.5, -1 / 6], [0.5, 1 / 6]], 4, ValueError, "order 2, not 4.*leftmost"),
        ([1.0], None, ValueError, "two-dimensional"),
        ([[]], None, ValueError, "two-dimensional"),
        ([[np.nan]], None, ValueError, "finite"),
        ([[1, 0], [1]], None, TypeError, "rectangular"),
        ([[1j]], None, TypeError, "real"),
        ([[10**400]], None, TypeError, "real"),
        ("CF4:2", None, TypeError, "x must be"),
        ([[1, 0], [1e200, 0], [-1e200, 0]], None, ValueError, "size up to 1000"),
        (np.ones((65, 1)) / 65, None, ValueError, "64 rows"),
        (np.eye(1, 9), None, ValueError, "8 columns"),
        ([[1]], 0, ValueError, "order must be"),
        ([[1]], 2.0, TypeError, "order must be"),
        ([[1]], 10, ValueError, "order must be at most 8"),
    ],
)
def test_from_table_refuses_bad_input(x, order, error, message):
    with pytest.raises(error, match=message):
        Scheme.from_table(x, order)


@pytest.mark.parametrize(
    ("name", "count", "error", "message"),
    [
        ("CF6:5", 2, ValueError, "from 3 to 32"),
        ("split8", 3, ValueError, "from 4 to 32"),
        ("GS6-4", 33, ValueError, "from 2 to 32"),
        ("CF4:2", 2.5, TypeError, "count"),
        ("suzuki4", 5, ValueError, "fixed nodes"),
    ],
)
def test_with_nodes_refuses_bad_input(name, count, error, message):
    with pytest.raises(error, match=message):
        get_scheme(name).with_nodes(count)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "shape"), [("CF2:1", (2, 1)), ("CF4:2", (4, 2))])
def test_derivation_recovers_the_unique_schemes(name, shape, seed):
    scheme = derive_scheme(*shape, seed=seed)
    assert str(scheme) == f"derived {name}"
    assert_allclose(scheme.x, get_scheme(name).x, atol=1e-14)


def test_derivation_repeats_itself():
    assert derive_scheme(4, 4, seed=7, attempts=3) == derive_scheme(4, 4, seed=7, attempts=3)


def test_spare_exponentials_share_the_step():
    assert_allclose(derive_scheme(2, 4, attempts=1).x, 0.25, atol=1e-5)


@pytest.mark.parametrize("shape", [(4, 1), (6, 3), (8, 2)])
def test_derivation_says_when_it_finds_nothing(shape):
    with pytest.raises(ValueError, match=r"No solution was found.*more exponentials"):
        derive_scheme(*shape, attempts=8)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"order": 3}, ValueError),
        ({"order": 10}, ValueError),
        ({"order": "4"}, TypeError),
        ({"exponentials": 0}, ValueError),
        ({"exponentials": 17}, ValueError),
        ({"attempts": 10**9}, ValueError),
        ({"seed": -1}, ValueError),
        ({"seed": None}, TypeError),
    ],
)
def test_derivation_refuses_bad_input(change, error):
    with pytest.raises(error, match=f"{next(iter(change))} must be"):
        derive_scheme(**{"order": 4, "exponentials": 2} | change)
