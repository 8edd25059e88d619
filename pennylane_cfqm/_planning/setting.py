"""From a checked problem to what the searches work on."""

from .._bounds.setting import Setting
from .._common.callers import warn_user
from .._common.error_bound import ErrorBound
from .._reading.problem import Problem

# The bound of a circuit for an interval of no length, which has no setting.
NO_ERROR = ErrorBound({"rounding": 0.0}, True)


def setting_of(problem: Problem) -> Setting:
    enclosure = problem.enclosure()
    if not enclosure.certified:
        untraced = problem.hamiltonian.untraced
        cause = f"cannot be traced ({untraced[0].reason})" if untraced else "has a singular point"
        warn_user(
            f"The hamiltonian {cause}, so the error bound is an estimate from samples and is not "
            "certified: a narrow pulse could hide between them. For a certificate, write the "
            "coefficients with numpy, qml.math or jax.numpy functions in place of math, np.sinc "
            "for sin(x)/x, and sampled() for a table. Beside jax.numpy, write `if` as where.",
        )
    return Setting(
        enclosure,
        problem.hamiltonian.words,
        tuple(problem.corners.tolist()),
        problem.hamiltonian.frozen_drive(),
    )
