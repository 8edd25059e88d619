"""The named schemes."""

from functools import cache

import numpy as np

from .._common.types import FloatArray
from . import tables
from .formula import strang_passes
from .quadrature import legendre_to_x
from .scheme import (
    CommutatorFree,
    LopsidedSplit,
    Scheme,
    Split,
    Suzuki,
    TwoPart,
    as_table,
    step_formula,
)

# To make up for this many times the layers of another scheme of its order, a scheme of order 4
# would need a fortieth of the other's error.
HOPELESS_LAYERS = 2.5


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

    def add_split(name: str, order: int, passes: FloatArray, family: type[Split] = Split) -> None:
        # One node more than the order needs: it costs no gate and helps fast drives.
        found.append(family(name, order, order // 2 + 1, as_table(passes[None])))

    for name, source in tables.SPLIT_FROM_TWO_PART.items():
        order, half, middle = tables.TWO_PART[source]
        add_split(name, order, _passes(tables.mirror(half, middle, 2)[: len(half), 0]))
    for name, (order, first) in tables.SPLIT_FROM_STRANG.items():
        add_split(name, order, strang_passes(np.r_[first, 1 - 2 * sum(first), first[::-1]]))
    for name, (order, ramps) in tables.SPLIT_FROM_RAMPS.items():
        add_split(name, order, np.column_stack([ramps, ramps[::-1]]).ravel())
    for name, (order, weights) in tables.SPLIT_FOR_LARGE_GROUP.items():
        add_split(name, order, _passes(np.array(weights[:-1])), LopsidedSplit)
    found += [Suzuki(name, order, 5 ** (order // 2 - 1)) for name, order in tables.SUZUKI.items()]
    return {scheme.name: scheme for scheme in found}


def _passes(weights: FloatArray) -> FloatArray:
    """From the weights of two alternating groups, up to but without the middle one."""
    # Layer i merges passes i−1 and i, so the passes are alternating sums of the weights.
    signs = (-1.0) ** np.arange(len(weights))
    half = signs * np.cumsum(signs * weights)
    return np.r_[half, half[::-1]]


@cache
def contenders() -> tuple[Scheme, ...]:
    """The schemes that can make the cheapest circuit.

    Within each order the splittings come first, since they suit any groups and any layers.
    """
    schemes = sorted(catalogue().values(), key=lambda scheme: not isinstance(scheme, Split))
    layers = {scheme: len(step_formula(scheme, 2).groups) - 1 for scheme in schemes}
    distinct: dict[bytes, Scheme] = {}
    for scheme in schemes:
        fewest = min(layers[other] for other in schemes if other.order == scheme.order)
        if layers[scheme] < HOPELESS_LAYERS * fewest:
            distinct.setdefault(step_formula(scheme, 2).weights.tobytes(), scheme)
    return tuple(distinct.values())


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
