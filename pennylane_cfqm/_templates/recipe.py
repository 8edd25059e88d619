"""Which circuit the arguments of ``CFQMEvolution`` ask for: by steps, by error, or by plan.

The planner and the bounds are half of the package, so they load only when they are needed.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from .._circuit.compile import compile_circuit
from .._circuit.layout import Layout
from .._common.checks import exactly_one, one_of
from .._common.types import Array, GroupsLike, StepsLike
from .._planning.cost import Cost
from .._planning.request import GATES, LAYERS, read_request
from .._reading.problem import Problem
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme

if TYPE_CHECKING:
    from .._planning.plan import Plan


class Recipe(NamedTuple):
    compile: Callable[[Problem], tuple[Layout, Array]]
    gates: str


def read_recipe(
    steps: StepsLike | None,
    error: float | None,
    plan: "Plan | None",
    cost: str,
    scheme: str | Scheme | None,
    layers: str | None,
    gates: str | None,
    groups: GroupsLike | None,
) -> Recipe:
    counted = Cost.named(cost)
    gates = None if gates is None else one_of(gates, "gates", GATES)
    layers = None if layers is None else one_of(layers, "layers", LAYERS)
    chosen = None if scheme is None else get_scheme(scheme)
    if plan is not None:
        from .._planning.rebuild import circuit_of

        _check_plan(plan, counted, chosen, layers, steps=steps, error=error, groups=groups)
        return Recipe(lambda problem: circuit_of(plan._blueprint, problem), gates or plan.gates)
    if steps is None and error is None:
        raise ValueError("Give exactly one of steps and error, or a plan in their place.")
    exactly_one(steps=steps, error=error)
    if error is not None:
        from .._planning.planned import planned_circuit

        request = read_request(error, cost=cost, scheme=chosen, layers=layers)
        return Recipe(lambda problem: planned_circuit(problem, request), gates or counted.gates)

    def by_steps(problem: Problem) -> tuple[Layout, Array]:
        assert steps is not None
        scheme = chosen or get_scheme("CF4:2")
        return compile_circuit(problem, scheme, problem.steps(steps), None, layers or "words")

    return Recipe(by_steps, gates or counted.gates)


def _check_plan(
    plan: object, cost: Cost, scheme: Scheme | None, layers: str | None, **replaced: object
) -> None:
    """Refuse what would contradict the plan."""
    from .._planning.plan import Plan

    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a Plan, from plan() or Plan.load(path); got {plan!r}.")
    clashes = {name: value is not None for name, value in replaced.items()} | {
        "cost": cost.field not in ("rotations", plan._blueprint.cost.field),
        "scheme": scheme not in (None, plan.scheme),
        "layers": layers not in (None, plan.layers),
    }
    for name, clash in clashes.items():
        if clash:
            raise ValueError(
                f"plan fixes the circuit, so it takes the place of {name}. Leave {name} out, or "
                "make another plan."
            )
