"""The schemes and the groups that the planner compares."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._bounds.grouped import shape_sizes
from .._bounds.setting import Setting
from .._circuit.compile import layout_of
from .._circuit.grouping import best_groups, candidate_groups, two_groups
from .._circuit.layers.pairs.colours import colourings, couplings, pairable
from .._circuit.layers.pairs.compile import MAX_OVERSHOOT
from .._circuit.layers.pairs.layout import PairLayout
from .._circuit.layout import Groups, Layout
from .._common.pauli import IDENTITY
from .._reading.problem import Problem
from .._schemes.catalogue import catalogue, contenders, get_scheme
from .._schemes.scheme import CommutatorFree, LopsidedSplit, Scheme, Split, TwoPart
from .cost import Cost
from .request import Request

# Each grouping has its own commutator norms, which cost the more the more words there are. The
# further groupings of a plan hold at most this many words in all.
GROUPING_WORDS = 1_100

# The layouts of one kind of layer, one for each grouping, the likeliest first. Their scheme is a
# placeholder.
Family = tuple[Layout, ...]


def families(problem: Problem, setting: Setting, request: Request) -> tuple[Family, ...]:
    """The kinds of layer that suit H and the user's own choices, the likeliest winner first."""
    kinds = [request.layers] if request.layers else ["frame", "pairs", "words"]
    if not request.layers and not pairable(problem.words):
        kinds = ["words"]
    elif not request.layers and all(len(word.positions) > 1 for word in problem.words):
        kinds.remove("frame")  # There is nothing to make a frame of.
    found, refusal = {}, None
    for layers in kinds:
        try:
            family = _family(problem, setting, request, layers)
        except ValueError as error:
            refusal = error
        else:
            found[family[0].layers] = family
    if not found:
        assert refusal is not None
        raise refusal
    return tuple(found.values())


def _family(problem: Problem, setting: Setting, request: Request, layers: str) -> Family:
    """Raises ValueError if these layers do not suit H, or the user's scheme or groups."""
    default = layout_of(problem, request.scheme or get_scheme("CF2:1"), None, layers)
    default = setting.fitted(default)
    if problem.given:
        return (default,)
    if isinstance(default, PairLayout):
        groupings = colourings(couplings(problem.words))
    else:
        groupings = _word_groupings(setting, request.cost)
    return tuple(replace(default, groups=groups) for groups in groupings)


def schemes_for(family: Family, request: Request) -> tuple[Scheme, ...]:
    if request.scheme:
        return (request.scheme,)
    schemes = contenders()
    if request.method == "taylor":
        return tuple(s for s in catalogue().values() if isinstance(s, CommutatorFree | TwoPart))
    by_order = sorted(schemes, key=lambda scheme: (scheme.order, len(scheme.nodes)))
    if isinstance(pairs := family[0], PairLayout):
        if len(pairs.groups) <= 1:
            return (by_order[0],)  # Nothing is split.
        # A layer of pairs follows a clock, and the other tables differ from these in nodes only.
        sweeps = (s for s in schemes if isinstance(s, Split) or s.order == 2)
        return tuple(
            s for s in sweeps if replace(pairs, scheme=s).clocks.overshoot <= MAX_OVERSHOOT
        )
    if len(family[0].groups) <= 1:
        # All schemes make one layer, and only their quadrature differs.
        return by_order[-1], by_order[0]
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
def _word_groupings(setting: Setting, cost: Cost) -> tuple[Groups, ...]:
    enclosure = setting.enclosure
    sizes = np.abs(enclosure.scales) * shape_sizes(enclosure)[enclosure.shapes]
    rotated = [word != IDENTITY for word in setting.columns]
    words = tuple(word for word in setting.columns if word != IDENTITY)
    default = best_groups(words)
    weighed = []
    if words and (len(words) < GROUPING_WORDS or cost.counts_couplings):
        weighed = candidate_groups(words, sizes[rotated], cost.field)
    # The default is made for the fewest rotations.
    first = weighed[0] if weighed and cost.counts_couplings else default
    others = [groups for groups in weighed if groups != first][: GROUPING_WORDS // (len(words) + 1)]
    two = two_groups(words)
    return tuple(dict.fromkeys([first, *others, *([two, two[::-1]] if two else [])]))
