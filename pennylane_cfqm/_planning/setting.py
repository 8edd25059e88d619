"""From a checked problem to what the searches work on."""

import sys
import warnings

from .._bounds.setting import Setting
from .._circuit.compile import layout_of
from .._common.error_bound import ErrorBound
from .._common.progress import progress
from .._reading.problem import Problem
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .choose import Option, choose
from .jumps import planned_with_jumps


def best_options(
    problem: Problem, error: float, scheme: Scheme | None
) -> tuple[tuple[Option, ...], Setting | None]:
    """The options that the planner compared, the chosen one first."""
    if problem.is_empty:
        layout = layout_of(problem, scheme or get_scheme("CF2:1"))
        return (Option(layout, 1, None, 1, ErrorBound({"rounding": 0.0}, True)),), None

    def options(setting: Setting) -> tuple[Option, ...]:
        # This also refuses a scheme that does not suit the groups.
        layout = layout_of(problem, scheme or get_scheme("CF2:1"))
        return choose(setting, error, scheme, layout.groups if problem.given else None)

    with progress("Planning"):
        return planned_with_jumps(problem, error, setting_of, options)


def setting_of(problem: Problem) -> Setting:
    enclosure = problem.enclosure()
    if not enclosure.certified:
        untraced = problem.hamiltonian.untraced
        cause = f"cannot be traced ({untraced[0].reason})" if untraced else "has a singular point"
        warnings.warn(
            f"The hamiltonian {cause}, so the error bound is an estimate from samples and is not "
            "certified: a narrow pulse could hide between them. For a certificate, write the "
            "coefficients with numpy, qml.math or jax.numpy functions in place of math, np.where "
            "in place of `if`, np.sinc for sin(x)/x, and sampled() in place of an interpolator.",
            stacklevel=_frames_inside(),
        )
    return Setting(
        enclosure,
        problem.hamiltonian.words,
        tuple(problem.corners.tolist()),
        problem.hamiltonian.frozen_drive(),
    )


def _frames_inside() -> int:
    """The stack level of the user's own call."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pennylane"):
        level, frame = level + 1, frame.f_back
    return level
