"""The named schemes."""

from functools import cache

import numpy as np

from . import tables
from .formula import strang_passes
from .quadrature import legendre_to_x
from .scheme import CommutatorFree, Scheme, Split, Suzuki, TwoPart, as_table


@cache
def catalogue() -> dict[str, Scheme]:
    """Every built-in scheme, by name."""
    found: list[Scheme] = []
    for name, (order, half, middle) in (tables.COMMUTATOR_FREE | tables.LEGENDRE).items():
        x = tables.mirror(half, middle)
        x = legendre_to_x(x) if name in tables.LEGENDRE else x
        found.append(CommutatorFree(name, order, order // 2, as_table(x)))
    for name, (order, half, middle) in tables.TWO_PART.items():
        found.append(TwoPart(name, order, order // 2, as_table(tables.mirror(half, middle, 2))))

    def add_split(name: str, order: int, passes: np.ndarray) -> None:
        # One node more than the order needs: it costs no gate and helps fast drives.
        found.append(Split(name, order, order // 2 + 1, as_table(passes[None])))

    for name, source in tables.SPLIT_FROM_TWO_PART.items():
        order, half, middle = tables.TWO_PART[source]
        column = tables.mirror(half, middle, 2)[: len(half), 0]
        # Row i merges passes i−1 and i, so the passes are alternating sums of the rows.
        signs = (-1.0) ** np.arange(len(column))
        passes = signs * np.cumsum(signs * column)
        add_split(name, order, np.r_[passes, passes[::-1]])
    for name, (order, first) in tables.SPLIT_FROM_STRANG.items():
        add_split(name, order, strang_passes(np.r_[first, 1 - 2 * sum(first), first[::-1]]))
    found += [Suzuki(name, order, 5 ** (order // 2 - 1)) for name, order in tables.SUZUKI.items()]
    return {scheme.name: scheme for scheme in found}


def get_scheme(scheme: str | Scheme) -> Scheme:
    """Look up a scheme by its name, in any letter case. A scheme object is returned as it is.

    Example:
        >>> get_scheme("cf4:2").with_nodes(3)
        <Scheme CF4:2: order 4, 3 nodes>
    """
    if isinstance(scheme, Scheme):
        return scheme
    known = ", ".join([*catalogue(), *tables.ALIASES])
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a Scheme or one of {known}; got {scheme!r}.")
    wanted = tables.ALIASES.get(scheme.lower(), scheme).lower()
    for name, found in catalogue().items():
        if name.lower() == wanted:
            return found
    raise ValueError(f"Unknown scheme {scheme!r}. The known ones are {known}.")
