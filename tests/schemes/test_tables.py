"""Identities of the coefficient tables, and the changes of basis."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pennylane_cfqm import get_scheme
from pennylane_cfqm._schemes import conditions
from pennylane_cfqm._schemes.catalogue import catalogue, contenders
from pennylane_cfqm._schemes.quadrature import gauss, lagrange_integrals, moment_matrix, x_to_y

CF = ["CF2:1", "CF4:2", "CF4:3", "CF6:5", "CF6:6", "CF8:11"]
GS = ["GS6-4", "GS10-6"]
SPLIT = ["split4", "split6", "split8", "omelyan2", "MO4", "MO6", "ABA104", "ABA1064"]
OTHERS = [*SPLIT, "suzuki2", "suzuki4", "suzuki6"]


def test_catalogue_holds_the_schemes():
    assert list(catalogue()) == CF + GS + OTHERS
    orders = [2, 4, 4, 6, 6, 8, 4, 6, 4, 6, 8, 2, 4, 6, 4, 4, 2, 4, 6]
    assert [s.order for s in catalogue().values()] == orders


def test_contenders_leave_out_the_long_schemes_and_the_copies():
    left_out = set(catalogue()) - {scheme.name for scheme in contenders()}
    assert left_out == {"CF4:3", "CF6:5", "CF6:6", "CF8:11", "suzuki2", "suzuki6"}


@pytest.mark.parametrize("name", CF + GS + OTHERS)
def test_lookup_and_pickling(name):
    scheme = get_scheme(name.swapcase())
    assert str(scheme) == name and name in repr(scheme)
    assert get_scheme(scheme) is scheme
    copy = pickle.loads(pickle.dumps(scheme))
    assert copy == scheme and hash(copy) == hash(scheme)
    assert (np.abs(scheme.nodes) < 0.5).all()


def test_midpoint_is_an_alias():
    assert get_scheme("Midpoint") is get_scheme("CF2:1")


def test_unknown_scheme_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"'CF5'.*CF4:2.*suzuki6"):
        get_scheme("CF5")
    with pytest.raises(TypeError, match=r"scheme must be.*got 4"):
        get_scheme(4)


@pytest.mark.parametrize("name", CF + GS)
def test_tables_mirror_and_their_columns_sum(name):
    x = get_scheme(name).x
    assert_allclose(x[::-1], x * (-1) ** np.arange(x.shape[1]), atol=1e-15)
    for part in [x[::2], x[1::2]] if name in GS else [x]:
        assert_allclose(part.sum(0), [1, 0, 1 / 12, 0][: x.shape[1]], atol=1e-14)


@pytest.mark.parametrize("name", CF + GS)
@pytest.mark.parametrize("extra", [0, 1, 9])
def test_z_weighs_each_power_of_time_by_x(name, extra):
    scheme = get_scheme(name)
    s = scheme.order // 2
    scheme = scheme.with_nodes(s + extra)
    assert_allclose(scheme.z @ np.vander(scheme.nodes, s, increasing=True), scheme.x, atol=1e-14)


def test_inverse_of_t_has_the_corrected_sign():
    assert_allclose(x_to_y(np.eye(2)), [[1, 0], [0, 12]])
    assert_allclose(x_to_y(np.eye(3)), [[9 / 4, 0, -15], [0, 12, 0], [-15, 0, 180]])
    assert_allclose(moment_matrix(1, 5), [[1, 0, 1 / 12, 0, 1 / 80]])


def test_cf4_2_has_the_textbook_weights():
    scheme, root = get_scheme("CF4:2"), np.sqrt(3)
    small, large = (3 - 2 * root) / 12, (3 + 2 * root) / 12
    assert_allclose(scheme.nodes, [-root / 6, root / 6])
    assert_allclose(scheme.z, [[small, large], [large, small]])


def test_reading_a_table_gives_a_copy():
    get_scheme("CF4:2").x[:] = 0
    assert get_scheme("CF4:2").x[0, 0] == 0.5


@pytest.mark.parametrize("table", "xyz")
def test_split_schemes_have_no_tables(table):
    with pytest.raises(AttributeError, match="CF and GS"):
        getattr(get_scheme("split4"), table)


@pytest.mark.parametrize("count", [1, 3, 8, 32])
def test_lagrange_integrals_are_exact_on_polynomials(count):
    start, stop = np.random.default_rng(count).uniform(-0.5, 0.5, (2, 5))
    powers = np.arange(1, count + 1)
    found = lagrange_integrals(count, start, stop) @ gauss(count)[0][:, None] ** (powers - 1)
    exact = (stop[:, None] ** powers - start[:, None] ** powers) / powers
    assert_allclose(found, exact, atol=1e-14)


def test_propagator_is_the_exponential_of_the_magnus_series():
    # Ω = α1 + α3/12 − [α1, α2]/12 + …
    expected = {(): 1, (1,): 1, (1, 1): 1 / 2, (2,): 0, (1, 1, 1): 1 / 6}
    expected |= {(1, 2): -1 / 12, (2, 1): 1 / 12, (3,): 1 / 12}
    found = dict(zip(conditions.words(3), conditions.propagator(3), strict=True))
    assert found == pytest.approx(expected)


def test_product_of_two_exponentials_word_by_word():
    (a, b, _), (c, d, _) = rows = np.random.default_rng(0).normal(size=(2, 3))
    found = conditions.product(rows, 3, ((1, 2), (2, 1), (1, 1, 1)))
    within = (a * b + c * d) / 2
    assert_allclose(found, [within + a * d, within + b * c, (a + c) ** 3 / 6])
