"""The schemes and the groups that the planner compares."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._bounds.grouped import shape_sizes
from .._bounds.setting import Setting
from .._circuit.compile import layout_of
from .._circuit.grouping import best_groups, candidate_groups, two_groups
from .._circuit.layout import Groups, Layout
from .._common.pauli import IDENTITY
from .._reading.problem import Problem
from .._schemes.catalogue import catalogue, contenders, get_scheme
from .._schemes.scheme import CommutatorFree, LopsidedSplit, Scheme, Split, TwoPart
from .request import Request

# Each grouping has its own commutator norms, which cost the more the more words there are. The
# further groupings of a plan hold at most this many words in all.
GROUPING_WORDS = 1_100

# The layouts of one kind of layer, one for each grouping, the likeliest first. Their scheme is a
# placeholder.
Family = tuple[Layout, ...]


def families(problem: Problem, setting: Setting, request: Request) -> tuple[Family, ...]:
    # This also refuses a scheme that does not suit the groups.
    default = layout_of(problem, request.scheme or get_scheme("CF2:1"))
    if problem.given:
        return ((default,),)
    return (tuple(replace(default, groups=groups) for groups in _word_groupings(setting)),)


def schemes_for(family: Family, request: Request) -> tuple[Scheme, ...]:
    if request.scheme:
        return (request.scheme,)
    schemes = contenders()
    if request.method == "taylor":
        return tuple(s for s in catalogue().values() if isinstance(s, CommutatorFree | TwoPart))
    if len(family[0].groups) <= 1:
        # All schemes make one layer, and only their quadrature differs.
        by_order = sorted(schemes, key=lambda scheme: (scheme.order, len(scheme.nodes)))
        return by_order[-1], by_order[0]
    if family[0].layers != "words":
        # A layer of pairs follows a clock, and other tables only differ in their nodes.
        return tuple(s for s in schemes if isinstance(s, Split) or s.order == 2)
    return schemes


def with_scheme(family: Family, scheme: Scheme) -> list[Layout]:
    """The layouts of the family that this scheme can sweep."""
    limit = scheme._max_groups
    fitting = [layout for layout in family if limit is None or len(layout.groups) <= limit]
    return [replace(layout, scheme=scheme) for layout in fitting]


def is_lopsided(scheme: Scheme) -> bool:
    """Whether the scheme stands or falls with the direction of the sweep."""
    return isinstance(scheme, LopsidedSplit)


@lru_cache(maxsize=8)
def _word_groupings(setting: Setting) -> tuple[Groups, ...]:
    enclosure = setting.enclosure
    sizes = np.abs(enclosure.scales) * shape_sizes(enclosure)[enclosure.shapes]
    rotated = [word != IDENTITY for word in setting.columns]
    words = tuple(word for word in setting.columns if word != IDENTITY)
    weighed = candidate_groups(words, sizes[rotated]) if 0 < len(words) < GROUPING_WORDS else []
    others = [groups for groups in weighed if groups != best_groups(words)]
    two = two_groups(words)
    return tuple(
        dict.fromkeys(
            [
                best_groups(words),
                *others[: GROUPING_WORDS // (len(words) + 1)],
                *([two, two[::-1]] if two else []),
            ]
        )
    )
