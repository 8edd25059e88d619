"""SciPy's interpolators and ``jnp.interp`` are read as the piecewise polynomials that they are."""

import jax.numpy as jnp
import numpy as np
import pytest
from pennylane import X, Z
from scipy import interpolate

import pennylane_cfqm as cfqm
from pennylane_cfqm._reading.model import Hamiltonian
from tests.systems import distance, reference, unitary

KNOTS = np.array([0.0, 0.4, 0.5, 1.3, 1.8, 2.1, 2.6, 3.0])
VALUES = np.array([0.5, 1, -0.3, 0.2, 0.9, 0.1, 0.4, 0.5])
STEPS = ("previous", "next", "nearest", "nearest-up")
CURVES = {
    **{
        f"{kind}, {fill}": interpolate.interp1d(
            KNOTS, VALUES, kind, bounds_error=False, fill_value=fill
        )
        for kind in ("linear", "zero", "slinear", "quadratic", "cubic", *STEPS)
        for fill in ((0.1, 0.2), "extrapolate")
        if fill != "extrapolate" or kind not in ("previous", "next")
    },
    **{
        ends: interpolate.CubicSpline(KNOTS, VALUES, bc_type=ends)
        for ends in ("not-a-knot", "natural", "clamped", "periodic")
    },
    **{
        f"FITPACK {ext}": interpolate.UnivariateSpline(KNOTS, VALUES, s=0.1, ext=ext)
        for ext in (0, 1, 3)
    },
    "complex": interpolate.CubicSpline(KNOTS, VALUES * np.exp(1j * KNOTS)),
    "vectors": interpolate.CubicSpline(KNOTS, np.c_[VALUES, KNOTS]),
    "rows": interpolate.interp1d(KNOTS, [VALUES, KNOTS], "cubic", fill_value="extrapolate"),
    "PCHIP": interpolate.PchipInterpolator(KNOTS, VALUES),
    "Akima": interpolate.Akima1DInterpolator(3 * KNOTS - 2, VALUES),
    "Bernstein": interpolate.BPoly.from_derivatives(KNOTS, np.c_[VALUES, KNOTS]),
    "quintic": interpolate.make_interp_spline(KNOTS, VALUES, 5),
    "one piece": interpolate.PPoly([[1.0], [2], [3]], [0, 1]),
}


def assert_traced_as(f, start=-1, stop=4):
    model, times = Hamiltonian([[X(0), f]], None, start, stop), np.linspace(start, stop, 58)[1:-1]
    assert [part.reason for part in model.untraced] == []
    expected = [float(f(t)) for t in times.tolist()]
    np.testing.assert_allclose(model.values(times)[:, 0], expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("name", CURVES)
def test_inside_and_outside_the_knots(name):
    curve = CURVES[name]
    assert_traced_as(lambda t: np.real(np.sum(curve(t)) * np.exp(1j * t)))


@pytest.mark.parametrize("name", ["natural", "quintic", "FITPACK 0", "Bernstein"])
def test_derivatives(name):
    curve = CURVES[name]
    assert_traced_as(lambda t: curve(t, 1) + curve.derivative(2)(t) + curve(0.3))


# Each has a size of its own, since JAX 0.7.1 reuses the program of `left` for `right`.
@pytest.mark.parametrize(
    ("size", "options"),
    [(2, {}), (3, {"left": 2.0}), (4, {"right": 3.0}), (5, {"left": "extrapolate"})],
)
def test_jax(size, options):
    assert_traced_as(lambda t: jnp.interp(t, KNOTS[:size], VALUES[:size], **options))


@pytest.mark.parametrize(
    "f",
    [
        interpolate.interp1d(KNOTS, VALUES),
        interpolate.interp1d(KNOTS, VALUES, "cubic"),
        *(CURVES[name] for name in ("natural", "PCHIP", "quintic", "next, (0.1, 0.2)")),
        lambda t: jnp.interp(t, jnp.array([0.0, 3.0]), jnp.array([0.0, 1.0])),
    ],
)
def test_the_bound_is_certified(f):
    hamiltonian = [Z(0), [X(0), f]]
    bound = cfqm.error_bound(hamiltonian, 3, 60)
    circuit = unitary(cfqm.CFQMEvolution(hamiltonian, 3, 60))
    assert bound.certified
    assert distance(circuit, reference(hamiltonian, KNOTS, [0])) <= bound < 1e-2


def test_a_table_of_lines_costs_what_it_does_with_numpy():
    times = np.linspace(0, 5, 51)
    values = 3 * np.sin(times) ** 2
    plans = [
        cfqm.plan([Z(0), [X(0), f]], 5, 1e-4)
        for f in (interpolate.interp1d(times, values), lambda t: np.interp(t, times, values))
    ]
    assert plans[0].bound.certified
    assert plans[0].resources == plans[1].resources


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_knots_of_a_smooth_spline_are_no_breakpoints(unit):
    times = np.linspace(0, 5, 2001)
    curve = interpolate.CubicSpline(times * unit, np.cos(times) / unit, bc_type="natural")
    assert cfqm.CFQMEvolution([Z(0) / unit, [X(0), curve]], 5 * unit, 4).steps == 4


def test_a_time_past_the_table_is_the_users_error():
    with pytest.raises(ValueError, match="above the interpolation range"):
        cfqm.CFQMEvolution([[X(0), interpolate.interp1d(KNOTS, VALUES)]], 3.01, 300)


def test_a_subclass_with_its_own_call_is_called():
    class Doubled(interpolate.CubicSpline):
        def __call__(self, t):
            return 2 * super().__call__(t)

    assert Hamiltonian([[X(0), Doubled(KNOTS, VALUES)]], None, 0, 3).untraced


def test_one_among_hundreds_is_found():
    curves = [interpolate.PPoly([[1.0], [k]], [0, 1]) for k in range(700)]
    assert_traced_as(lambda t: curves[-1](t))
