"""The reference is within its stated error of evolutions that are known to 40 digits."""

import mpmath
import numpy as np
import pennylane as qml
import pytest

from pennylane_cfqm._bounds.simulated import reference as series
from pennylane_cfqm._bounds.simulated.cells import cells_of
from pennylane_cfqm._bounds.simulated.probes import all_states
from pennylane_cfqm._bounds.simulated.reference import Reference, Table
from tests.bounds.simulated.problems import lowered
from tests.systems import distance

CARRIER, RABI, DETUNING = 32.0, 0.25, 0.125
ROTATING = [
    (CARRIER / 2 + DETUNING) * qml.Z(0),
    [qml.X(0), lambda t: RABI * np.cos(CARRIER * t)],
    [qml.Y(0), lambda t: RABI * np.sin(CARRIER * t)],
    [qml.Identity(0), lambda t: t],
]


def rabi(start, stop):
    """The propagator of ROTATING, which is constant in the frame of its carrier."""
    with mpmath.workdps(40):
        start, stop = mpmath.mpf(start), mpmath.mpf(stop)
        x, z = mpmath.matrix([[0, 1], [1, 0]]), mpmath.diag([1, -1])
        inner = mpmath.expm(-1j * (stop - start) * (RABI * x + DETUNING * z))
        leave, enter = (mpmath.expm(0.5j * CARRIER * t * z) for t in (-stop, start))
        found = leave * inner * enter * mpmath.expj((start**2 - stop**2) / 2)
        return np.array(found.tolist(), complex)


@pytest.mark.parametrize("time", [(0.0, 6.0), (5.0, -1.0)])
@pytest.mark.parametrize("tolerance", [0.0, 1e-7, 1e-3])
def test_a_fast_carrier_is_within_the_stated_error(time, tolerance):
    setting, _, _ = lowered(ROTATING, time)
    reference = Reference(cells_of(setting, tolerance), 1, tolerance)
    times = np.linspace(*time, 8)[1:]
    for t, found in zip(times, reference.through(np.eye(2, dtype=complex), times), strict=True):
        stated = found.rounding + found.remainder
        assert distance(found.columns, rabi(time[0], t)) <= stated < 3 * tolerance + 1e-9


def test_a_series_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(series, "MAX_TERMS", 9)
    setting, _, _ = lowered(qml.Z(0), 1.5)
    found = Reference(cells_of(setting), 1).at(np.eye(2, dtype=complex), 1.5)
    true = distance(found.columns, np.diag(np.exp([-1.5j, 1.5j])))
    assert 1e-9 < true <= found.rounding + found.remainder < 1.5 * true


def test_a_table_that_keeps_no_series_gives_the_same(monkeypatch):
    monkeypatch.setattr(series, "KEPT_BYTES", 0)
    setting, _, _ = lowered(ROTATING, 2.0)
    cells = cells_of(setting)
    table = Table(Reference(cells, 1), all_states(setting.columns).columns)
    times = np.array([1.7, 0.0, 2.0, 0.4])
    for t, cell, tau in zip(times, *cells.locate(times), strict=True):
        assert distance(table.at(cell, tau), rabi(0, t)) < 1e-12
