"""The door of ``time_series``."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qml
from pennylane.devices import Device
from pennylane.operation import Operator

from .._circuit.compile import check_size, layout_of
from .._common import frameworks
from .._common.checks import exactly_one, positive_number
from .._common.types import (
    Array,
    BreakpointsLike,
    GroupsLike,
    HamiltonianLike,
    ObservablesLike,
    ParamsLike,
    RealLike,
    Shaped,
    StateLike,
    StepsLike,
)
from .._reading.edges import step_count
from .._reading.observables import checked_observables
from .._reading.problem import Problem, read_problem
from .._reading.state import read_state
from .._reading.target import Target, read_target
from .._reading.times import is_sequence, read_times
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from . import runs
from .tree import Branching, Tree, branched, grow, stems_of

# Each time takes a step of its own, and on a device a circuit.
MAX_TIMES = 1_000_000


def time_series(
    hamiltonian: HamiltonianLike,
    times: Sequence[RealLike] | Shaped,
    observables: ObservablesLike,
    *,
    state: StateLike | None = None,
    error: float | None = None,
    steps: StepsLike | None = None,
    scheme: str | Scheme | None = None,
    device: Device | None = None,
    params: ParamsLike = None,
    groups: GroupsLike | None = None,
    breakpoints: BreakpointsLike = (),
) -> Array:
    """The expectation values of observables at many times, as ``values[time, observable]``.

    One circuit covers the whole interval, and its steps do not depend on the times inside. A time
    between two edges is reached by a short step from one of them.

    Args:
        times: Rising times. The first is the start.
        observables: One PennyLane observable, or a list of them.
        state: What prepares the initial state from |0…0⟩: an operator, a list of them, or a
            quantum function. By default the state is |0…0⟩.
        error: The most that any value may be off by, shots and noise apart.
        steps: In place of ``error``, the steps of the whole interval, or their edges.
        device: By default, and for ``cfqm.qubit``, ``default.qubit`` and ``lightning.qubit``
            without shots, one state vector is evolved once, as on ``cfqm.qubit``. Any other device
            gets a batch with one circuit for each time.

    The other arguments are those of :class:`CFQMEvolution`. The values can be differentiated as
    its circuit can, and by the parameters of ``state`` too.

    Raises:
        ValueError, TypeError: If an argument is not valid, or a state vector would have more than
            26 wires.

    Example:
        >>> H = [[qml.X(0), lambda t: t]]
        >>> time_series(H, [0, 1, 2], [qml.Z(0)], error=1e-8).round(4)  # cos t²
        array([[ 1.    ],
               [ 0.5403],
               [-0.6536]])
    """
    exactly_one(steps=steps, error=error)
    error = None if error is None else positive_number(error, "error")
    chosen = None if scheme is None else get_scheme(scheme)
    _check_device(device)
    times = _read_times(times)
    measured = checked_observables(observables)
    preparation = read_state([] if state is None else state)
    problem = read_problem(hamiltonian, (times[0], times[-1]), params, groups, breakpoints, steps)

    def all_wires() -> list[Hashable]:
        others = (wire for op in (*preparation, *measured) for wire in op.wires)
        return _checked_wires([*problem.hamiltonian.wires, *others], device)

    wires = all_wires()  # Before the work, and again after it: calls of H may show more.
    with qml.QueuingManager.stop_recording():
        target = _target(measured, is_needed=error is not None)
        if error is not None and not problem.has_values:
            raise ValueError(
                "error needs the present values of params and times, and under jit or vmap there "
                "are none. Plan outside, and give its grid as steps, with its scheme and groups."
            )
        if error is None or problem.is_empty:
            tree = _by_steps(problem, times, 1 if steps is None else steps, chosen)
        else:
            # The planner and the bounds load only when they are needed.
            from .planned import planned_tree

            assert target is not None
            width = len(wires) if runs.is_state_vector(device) else None
            tree = planned_tree(problem, times, error, target.scale, chosen, width)
            _check_precision(tree, error)
        wires = all_wires()
        if runs.is_state_vector(device):
            return runs.on_state_vector(tree, preparation, measured, wires)
        return runs.on_device(tree, preparation, measured, problem.hamiltonian.wires, device)


def _read_times(times: Sequence[RealLike] | Shaped) -> Array:
    if not is_sequence(times):
        raise TypeError(
            f"times must be a sequence that begins with the start, such as [0, T]; got {times!r}."
        )
    checked = read_times(times, "times")
    if not 0 < len(checked) <= MAX_TIMES:
        raise ValueError(f"times must hold from 1 to {MAX_TIMES:,} times, got {len(checked):,}.")
    plain = frameworks.concrete(checked)
    if plain is not None and len(falling := np.flatnonzero(plain[1:] <= plain[:-1])):
        earlier, later = plain[falling[0] :][:2]
        raise ValueError(
            f"times must rise from the start, but {later:.12g} follows {earlier:.12g}. Sort them, "
            "and give each once."
        )
    return checked


def _check_device(device: object) -> None:
    if device is not None and not isinstance(device, Device):
        raise TypeError(f"device must be a PennyLane device, from qml.device; got {device!r}.")
    if isinstance(device, Device) and device.shots.has_partitioned_shots:
        raise ValueError("device has a vector of shots. Give it one number of shots.")


def _checked_wires(wires: list[Hashable], device: Device | None) -> list[Hashable]:
    wires = list(dict.fromkeys(wires))
    if device is not None and device.wires is not None:
        missing = [wire for wire in wires if wire not in device.wires]
        if missing:
            raise ValueError(
                f"device lacks the wires {missing}, which hamiltonian, state or observables use."
            )
    if runs.is_state_vector(device):
        runs.check_width(wires)
    return wires


def _target(observables: Sequence[Operator], is_needed: bool) -> Target | None:
    """The observables, checked and sized. Under jit, trainable ones have no values to check."""
    values = (frameworks.concrete(value) for op in observables for value in op.data)
    if is_needed or all(value is not None for value in values):
        return read_target([], list(observables), ())
    return None


def _by_steps(problem: Problem, times: Array, steps: StepsLike, scheme: Scheme | None) -> Tree:
    scheme, steps = scheme or get_scheme("CF4:2"), problem.steps(steps)
    check_size(layout_of(problem, scheme), step_count(steps))
    edges = problem.edges(steps)
    indices = branched(edges, times)
    branchings = [Branching(indices, scheme, 1)] if len(indices) else []
    return grow(problem, scheme, steps, None, times, stems_of(edges, times), branchings)


def _check_precision(tree: Tree, error: float) -> None:
    if tree.data.dtype == np.float32:
        raise ValueError(
            f"error={error:.3g} cannot be promised in single precision. Call "
            "jax.config.update('jax_enable_x64', True), or give steps."
        )
