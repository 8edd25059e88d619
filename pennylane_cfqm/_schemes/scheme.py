"""Scheme objects: four families, each of which lowers its tables to a step formula."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from .._common.checks import positive_integer
from . import conditions
from .formula import StepFormula, strang_passes, suzuki_weights, sweeps
from .quadrature import gauss, lagrange_integrals, x_to_y, y_to_z

MAX_NODES = 32
MAX_ROWS = 64
# Larger entries would drown the order conditions in rounding, or overflow them.
MAX_ENTRY = 1000
# An order condition counts as met below this, so that a table typed to ten digits passes.
CONDITION_TOLERANCE = 1e-9

Table = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, repr=False)
class Scheme:
    """A recipe for one time step. Get one from :func:`get_scheme` or :meth:`from_table`.

    Attributes:
        name: What ``str(scheme)`` gives.
        order: The error of a whole evolution falls as ``steps ** -order``.
    """

    name: str
    order: int
    _node_count: int
    _table: Table = ()
    # How far a user's table is from its order conditions. The error bounds allow for it.
    _residual: float = 0.0

    _max_groups: ClassVar[int | None] = None

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        nodes = "1 node" if self._node_count == 1 else f"{self._node_count} nodes"
        return f"<Scheme {self.name}: order {self.order}, {nodes}>"

    @property
    def nodes(self) -> np.ndarray:
        """Where H is evaluated, in steps from the midpoint: within (−½, ½)."""
        return gauss(self._node_count)[0]

    @property
    def x(self) -> np.ndarray:
        """The table over Taylor coefficients. Row 0 is the leftmost factor, applied last."""
        if not isinstance(self, CommutatorFree | TwoPart):
            raise AttributeError(f"{self.name} has no x, y or z table; CF and GS schemes do.")
        return np.array(self._table)

    @property
    def y(self) -> np.ndarray:
        """The table over univariate integrals."""
        return x_to_y(self.x)

    @property
    def z(self) -> np.ndarray:
        """The table over the values of H at the nodes."""
        return y_to_z(self.y, self._node_count)

    def with_nodes(self, count: int) -> "Scheme":
        """The same scheme with ``count`` Gauss–Legendre nodes, which costs no gate."""
        count = positive_integer(count, "count")
        if isinstance(self, Suzuki):
            raise ValueError(f"{self.name} has fixed nodes. Use a CF, GS or split scheme.")
        least = len(self._table[0]) if not isinstance(self, Split) else 1
        least = max(least, (self.order + 1) // 2)
        if not least <= count <= MAX_NODES:
            raise ValueError(
                f"count must be from {least} to {MAX_NODES} nodes for {self.name}, got {count}."
            )
        scheme = replace(self, _node_count=count)
        if self._residual:
            scheme = replace(scheme, _residual=float(_residuals(scheme)[: self.order].max()))
        return scheme

    @staticmethod
    def from_table(x: Any, order: int | None = None, name: str | None = None) -> "Scheme":
        """Make a commutator-free scheme from a whole x table, and measure its order.

        Args:
            x: One row for each exponential, the leftmost first, and one column for each α_j.
            order: The order that the table should have. By default, the highest that it has.
            name: By default ``"custom CF<order>:<rows>"``.

        Raises:
            ValueError: If the table misses the conditions of that order.
        """
        table = _checked_table(x)
        scheme = CommutatorFree("", 1, table.shape[1], as_table(table))
        residuals = _residuals(scheme)
        reached = int(np.argmax(np.r_[residuals, np.inf] > CONDITION_TOLERANCE))
        order = max(reached, 1) if order is None else positive_integer(order, "order")
        if order > conditions.MAX_ORDER:
            raise ValueError(f"order must be at most {conditions.MAX_ORDER}, got {order}.")
        if order > reached:
            raise ValueError(
                f"x has order {reached}, not {order}: it misses a condition of grade {reached + 1} "
                f"by {residuals[reached]:.1e}. Give every row, the leftmost factor first, to at "
                "least ten digits."
            )
        return replace(
            scheme,
            name=f"custom CF{order}:{len(table)}" if name is None else str(name),
            order=order,
            _residual=max(float(residuals[:order].max()), 2.0**-53),
        )

    def _lower(self, groups: int) -> StepFormula:
        raise NotImplementedError("Use get_scheme(name) or Scheme.from_table(x).")


class CommutatorFree(Scheme):
    """A product of exponentials, each split by the Trotter–Suzuki formula of the same order."""

    def _lower(self, groups: int) -> StepFormula:
        passes = strang_passes(suzuki_weights(self.order))
        return StepFormula.merged(
            self.nodes, *sweeps(np.kron(self.z[::-1], passes[:, None]), groups)
        )


class TwoPart(Scheme):
    """Rows that alternate between two groups, with no Trotter step."""

    _max_groups = 2

    def _lower(self, groups: int) -> StepFormula:
        parts = np.arange(len(self._table))[::-1] % 2
        present = parts < groups
        return StepFormula.merged(self.nodes, parts[present], self.z[::-1][present])


class Split(Scheme):
    """A splitting for constant Hamiltonians, in which each group keeps its own clock."""

    def _lower(self, groups: int) -> StepFormula:
        clock = np.cumsum((0, *self._table[0])) - 0.5
        passes = lagrange_integrals(self._node_count, clock[:-1], clock[1:])
        return StepFormula.merged(self.nodes, *sweeps(passes, groups))


class LopsidedSplit(Split):
    """A splitting that is at its best when the first group is much larger than the others."""


class Suzuki(Scheme):
    """Suzuki's recursion, with each Strang step evaluating H at its own midpoint."""

    @property
    def nodes(self) -> np.ndarray:
        weights = suzuki_weights(self.order)
        return np.cumsum(weights) - weights / 2 - 0.5

    def _lower(self, groups: int) -> StepFormula:
        passes = strang_passes(np.diag(suzuki_weights(self.order)))
        return StepFormula.merged(self.nodes, *sweeps(passes, groups))


@lru_cache(maxsize=128)
def step_formula(scheme: Scheme, groups: int) -> StepFormula:
    """Lower a scheme for a Hamiltonian with that many commuting groups."""
    return scheme._lower(groups)


def as_table(rows: np.ndarray) -> Table:
    """An array as nested tuples, so that schemes compare and hash by value."""
    return tuple(map(tuple, rows.tolist()))


def _residuals(scheme: Scheme) -> np.ndarray:
    moments = scheme.z @ scheme.nodes[:, None] ** np.arange(conditions.MAX_ORDER)
    return conditions.residuals(moments, conditions.MAX_ORDER)


def _checked_table(x: Any) -> np.ndarray:
    try:
        table = np.asarray(x).astype(float, casting="unsafe" if np.isrealobj(x) else "safe")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"x must be a rectangular table of real numbers, got {x!r}.") from error
    if table.ndim != 2 or not table.size or not np.isfinite(table).all():
        raise ValueError(f"x must be a two-dimensional table of finite numbers, got {x!r}.")
    if len(table) > MAX_ROWS or table.shape[1] > conditions.MAX_ORDER:
        raise ValueError(
            f"x may have {MAX_ROWS} rows and {conditions.MAX_ORDER} columns, got {table.shape}."
        )
    if np.abs(table).max() > MAX_ENTRY:
        raise ValueError(
            f"x may have entries of size up to {MAX_ENTRY}, got {np.abs(table).max():g}."
        )
    return table
