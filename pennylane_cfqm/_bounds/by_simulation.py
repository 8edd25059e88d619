"""``method="simulation"``: its limits, and the choice between a certificate and an estimate."""

from .._reading.target import Target
from .._simulation.exact.operators import MAX_ENTRIES
from .estimated.estimator import Estimator, UnsettledError, cores_of
from .setting import Setting
from .simulated.cells import REACH, cells_of
from .simulated.certificate import Certifier
from .simulated.circuit import reference_seconds
from .simulated.probes import Probe, all_states, width_of
from .simulated.states import OneState
from .whole import MAX_SECONDS, Simulator

__all__ = ["UnsettledError", "simulator_of"]

# A propagator on these wires has 64 MB, and a state 16 MB. A series holds some thirty states.
MAX_MATRIX_WIRES = 11
MAX_STATE_WIRES = 20
# An observable's term is local if it leaves a patch room to grow.
MAX_CORE_WIRES = 12
# A reference that would take longer than this is no more exact than it must be.
COSTLY_SECONDS = 4.0
# It may then take this share of the error, which costs under one gate in a thousand.
REFERENCE_SHARE = 1e-3

_A_PRIORI = "method='commutator', which bounds all states at any size"


def simulator_of(setting: Setting, target: Target | None, error: float | None = None) -> Simulator:
    """The simulator for the target, or for all states.

    ``error`` is the least that it will have to tell apart, if that is known.

    Raises:
        ValueError: If the problem is past a limit.
        UnsettledError: If it needs an estimate, whose patches do not settle.
    """
    wires = width_of(setting.columns)
    if target is None:
        if wires > MAX_MATRIX_WIRES:
            raise ValueError(
                f"hamiltonian has {wires} wires, and method='simulation' follows all states on at "
                f"most {MAX_MATRIX_WIRES}. Give state=, which serves {MAX_STATE_WIRES} wires, and "
                f"with local observables= any number; or use {_A_PRIORI}."
            )
        return _certifier(setting, all_states(setting.columns), error)
    # A multiple of the identity may have no wire at all, and is simulated on a new one.
    probe = OneState(target, target.wires[:wires] or [object()], target.observables)
    if len(probe.labels) <= MAX_STATE_WIRES:
        return _certifier(setting, probe, error)
    return _estimator(setting, target, len(probe.labels))


def _estimator(setting: Setting, target: Target, wires: int) -> Estimator:
    cores = cores_of(target)
    widest = max((len(core.wires) for core in cores), default=0)
    entangled = max((len(cluster.wires) for cluster in target.clusters.values()), default=0)
    if not target.observables:
        cause = "Give local observables= for an estimate"
    elif widest > MAX_CORE_WIRES:
        cause = f"An estimate needs terms on at most {MAX_CORE_WIRES}, and one has {widest}"
        cause += ". Give local observables"
    elif entangled > MAX_CORE_WIRES:
        cause = f"An estimate needs a product state, and the gates of state join {entangled} wires"
        cause += ". Prepare it with one-wire gates or qml.BasisState"
    else:
        return Estimator(setting, target, cores)
    raise ValueError(
        f"The hamiltonian and the state have {wires} wires, and method='simulation' follows one "
        f"state on at most {MAX_STATE_WIRES}. {cause}; or use {_A_PRIORI}."
    )


def _certifier(setting: Setting, probe: Probe, error: float | None) -> Certifier:
    pairs = zip(setting.columns, setting.enclosure.shapes.tolist(), strict=True)
    entries = len({(word.x, word.frame, shape) for word, shape in pairs}) << probe.wires
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"hamiltonian needs {entries:,} sparse matrix entries on its {probe.wires} wires, and "
            f"the limit of method='simulation' is {MAX_ENTRIES:,}. Use {_A_PRIORI}."
        )
    cells, tolerance = cells_of(setting), 0.0
    if cells is not None and error and reference_seconds(cells, probe) > COSTLY_SECONDS:
        tolerance = REFERENCE_SHARE * min(error / probe.scale, 1) / 2
        # Longer cells save terms, and round a hundred times as much.
        cells = cells_of(setting, tolerance, 2 * REACH if tolerance > 1e-8 else REACH)
    if cells is None or reference_seconds(cells, probe) > MAX_SECONDS:
        raise ValueError(
            "The norm of hamiltonian times the time is too large for method='simulation', whose "
            f"reference may take about an hour. Shorten the time, or use {_A_PRIORI}."
        )
    return Certifier(setting, probe, cells, tolerance)
