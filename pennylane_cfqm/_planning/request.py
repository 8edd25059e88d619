"""What a user asks of the planner, checked once."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._common.checks import exactly_one, one_of, positive_number
from .._schemes.catalogue import get_scheme
from .._schemes.scheme import Scheme
from .cost import Cost

if TYPE_CHECKING:
    from .._reading.target import Target

LAYERS = ("words", "pairs", "frame")
GATES = ("rotations", "exp", "cnots")
METHODS = ("commutator", "taylor", "simulation")


@dataclass(frozen=True)
class Request:
    """One of ``error`` and ``budget`` is set. A ``scheme`` or ``layers`` of None is to be chosen.

    ``target`` holds the state and the observables, if the error is not that of the propagator.
    ``repetition`` is a period and a stop, if a simulation is to repeat the circuit until then.
    """

    error: float | None
    budget: float | None
    cost: Cost
    method: str
    scheme: Scheme | None
    layers: str | None
    target: "Target | None" = None
    repetition: tuple[float, float] | None = None

    @property
    def scale(self) -> float:
        """What turns a bound for all states into one for the target."""
        return self.target.scale if self.target else 1.0

    @property
    def measure(self) -> str:
        """What the error is of."""
        if self.target is None:
            return "propagator"
        return "observables" if self.target.observables else "state"

    @property
    def a_priori(self) -> "Request":
        """The same without simulation."""
        method = "commutator" if self.method == "simulation" else self.method
        return replace(self, method=method, repetition=None)

    @property
    def frees_nodes(self) -> bool:
        """Whether the nodes may be chosen. A default plan is rebuilt from its scheme's name."""
        default = (
            self.method == "commutator"
            and not self.cost.counts_couplings
            and not self.budget
            and not self.target
        )
        return self.scheme is None and self.method != "taylor" and not default


def read_request(
    error: float | None,
    budget: float | None = None,
    cost: str = "rotations",
    method: str = "commutator",
    scheme: str | Scheme | None = None,
    layers: str | None = None,
) -> Request:
    exactly_one(error=error, budget=budget)
    counted = Cost.named(cost)
    if layers is not None:
        layers = one_of(layers, "layers", LAYERS)
    elif not counted.counts_couplings or method == "taylor":
        layers = "words"
    if budget is not None:
        budget = _checked_budget(budget)
    return Request(
        None if error is None else positive_number(error, "error"),
        budget,
        counted,
        method,
        None if scheme is None else get_scheme(scheme),
        layers,
    )


def read_method(method: object, state: object) -> str:
    """The method, which by default is the simulation if there is a state."""
    if method is None:
        return "commutator" if state is None else "simulation"
    return one_of(method, "method", METHODS)


def _checked_budget(budget: float) -> float:
    # A circuit on one wire has no two-qubit gate, so 0 is a budget.
    if not isinstance(budget, bool) and isinstance(budget, int | float) and budget == 0:
        return 0.0
    return positive_number(budget, "budget")
