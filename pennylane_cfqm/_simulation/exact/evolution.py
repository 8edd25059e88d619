"""``exact_evolution``: its arguments, limits and wires."""

from collections.abc import Hashable, Sequence

import numpy as np
from pennylane.wires import Wires

from ..._common import frameworks
from ..._common.callers import warn_user
from ..._common.types import (
    BreakpointsLike,
    ComplexArray,
    HamiltonianLike,
    ParamsLike,
    Shaped,
    TimeLike,
    WiresLike,
)
from ..._reading.problem import Problem, read_problem
from .drives import Drives, fit_drives
from .operators import Operators
from .taylor import evolve, propagator

StateLike = Sequence[complex] | Shaped

# A dense matrix on 12 wires takes 268 MB. A Taylor step keeps two dozen vectors, of 17 MB on 20.
MAX_MATRIX_WIRES = 12
MAX_STATE_WIRES = 20


def exact_evolution(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    *,
    state: StateLike | None = None,
    params: ParamsLike = None,
    breakpoints: BreakpointsLike = (),
    wire_order: WiresLike | None = None,
) -> ComplexArray:
    """The propagator 𝒯exp(−i∫H dt), or a state evolved by it, to 1e-10 and with its global phase.

    What it integrates is checked against real calls of H, so it is a second opinion on the trace.

    Args:
        hamiltonian: H(t), in any form that ``CFQMEvolution`` takes.
        time: ``T`` for the interval from 0, or ``(t0, t1)``. With ``t1 < t0`` it runs backwards.
        state: A vector of 2ⁿ amplitudes, on at most 20 wires. It is evolved by sparse products.
            Without it the result is the dense matrix, on at most 12 wires.
        params: The first argument of ``H(params, t)``. The result is not differentiable.
        breakpoints: Times at which H jumps or has a kink.
        wire_order: The wires of the result, the first one most significant, as in ``qml.matrix``.
            They include every wire of H. By default they are H's own, in order of appearance.
            With ``state``, it warns if those are integers that do not rise.

    Returns:
        A complex array of shape ``(2ⁿ, 2ⁿ)``, or with ``state`` of shape ``(2ⁿ,)``.

    Raises:
        ValueError: If the problem is past a limit, or ``state`` or ``wire_order`` does not fit H.
        TypeError: If autograd or JAX is tracing an argument.

    Example:
        >>> H = lambda t: t * qml.X(0)
        >>> cfqm.exact_evolution(H, np.sqrt(np.pi), state=[1, 0]).round(10) + 0
        array([0.+0.j, 0.-1.j])
    """
    problem = read_problem(hamiltonian, time, params=params, breakpoints=breakpoints)
    model = problem.hamiltonian
    following = [p.framework for p in model.parameters]
    following += [frameworks.framework(problem.raw_corners), frameworks.framework(state)]
    if {"autograd", "jax"} & set(following):
        raise TypeError(
            "exact_evolution cannot be differentiated or compiled, but params, time, state or a "
            "value in the hamiltonian is being traced. Pass plain numbers, or use CFQMEvolution."
        )
    # The limits are checked before any work, and again if sampling H has shown more wires.
    wires = _wires(problem, wire_order, state)
    vector = None if state is None else _amplitudes(state)
    if vector is not None and not model.untraced:
        _check_length(vector, wires)
    drives = None if problem.is_empty else fit_drives(problem)
    wires = _wires(problem, wire_order, state)
    own = [wires.index(wire) for wire in model.wires]
    order = [*own, *(axis for axis in range(len(wires)) if axis not in own)]
    if vector is None:
        return _matrix(drives, len(own), order)
    _check_length(vector, wires)
    if wire_order is None:
        _warn_of_order(wires)
    if drives is None:
        return vector
    # Wires that H leaves alone become columns, which all evolve alike.
    columns = vector.reshape([2] * len(wires)).transpose(order).reshape(2 ** len(own), -1)
    columns = evolve(drives, Operators(drives.weights, drives.words, len(own)), columns)
    return columns.reshape([2] * len(wires)).transpose(np.argsort(order)).reshape(-1)


def _matrix(drives: Drives | None, own: int, order: list[int]) -> ComplexArray:
    count = len(order)
    if drives is None:
        return np.eye(2**count, dtype=complex)
    matrix: np.ndarray = np.kron(
        propagator(drives, Operators(drives.weights, drives.words, own)), np.eye(2 ** (count - own))
    )
    back = np.argsort(order).tolist()
    axes = [*back, *(count + axis for axis in back)]
    return matrix.reshape([2] * 2 * count).transpose(axes).reshape(matrix.shape)


def _wires(
    problem: Problem, wire_order: WiresLike | None, state: StateLike | None
) -> list[Hashable]:
    wires = list(problem.hamiltonian.wires)
    if wire_order is not None:
        try:
            given = Wires(wire_order).tolist()
        except Exception as error:
            raise ValueError(f"wire_order must be distinct wires, got {wire_order!r}.") from error
        if missing := [wire for wire in wires if wire not in given]:
            raise ValueError(
                f"wire_order must include every wire of the hamiltonian: {given} lacks {missing}."
            )
        wires = given
    if len(wires) > (MAX_MATRIX_WIRES if state is None else MAX_STATE_WIRES):
        raise ValueError(
            f"{'hamiltonian' if wire_order is None else 'wire_order'} has {len(wires)} wires. "
            f"exact_evolution builds a matrix on at most {MAX_MATRIX_WIRES}, and with state= "
            f"evolves a vector on at most {MAX_STATE_WIRES}."
        )
    return wires


def _warn_of_order(wires: list[Hashable]) -> None:
    labels = [int(wire) for wire in wires if isinstance(wire, int | np.integer)]
    if len(labels) == len(wires) and labels != sorted(labels):
        warn_user(
            f"state and the result have the wires in the order {labels}, in which the hamiltonian "
            f"names them. Pass wire_order={sorted(labels)} for the order of a device, or "
            f"wire_order={labels} to keep this one."
        )


def _amplitudes(state: StateLike) -> ComplexArray:
    try:
        vector = frameworks.concrete(state)
    except ValueError:
        vector = None
    if vector is None or vector.dtype.kind not in "iufc":
        raise TypeError(f"state must be a vector of complex amplitudes, got {state!r}.")
    if not np.isfinite(vector).all():
        raise ValueError(f"state must be finite, got {vector}.")
    return np.array(vector, dtype=complex)


def _check_length(vector: ComplexArray, wires: list[Hashable]) -> None:
    if vector.shape != (2 ** len(wires),):
        raise ValueError(
            f"state must be a vector of {2 ** len(wires)} amplitudes for the wires {wires}, got "
            f"the shape {vector.shape}. If it has other wires, name them in wire_order."
        )
