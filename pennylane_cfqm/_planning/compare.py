"""The comparison of layers, schemes, groups and nodes, in rounds that narrow the field."""

from dataclasses import replace

from .._circuit.layout import Layout
from .._common.progress import advance
from .._schemes.scheme import Suzuki
from .candidates import Family, is_lopsided, schemes_for, with_scheme
from .option import CLOSE, Option, Search
from .search import OutOfReachError

# The choice of scheme changes the ratio of two kinds of layer by less than this.
PROMISING_LAYERS = 1.6
# Other groups rarely save more than this, unless the scheme is for one large group.
PROMISING_GROUPS = CLOSE**3
PROMISING_LOPSIDED = 2.0
# Order 8 has 1.2 to 1.7 times the layers of order 6, and a large error constant. A costly plan
# tries it only where order 6 gains this factor over order 4.
ORDER_GAIN = 2.0
# Nodes cost no gate, but each is one more value of H for every step, so they come in few rounds.
MORE_NODES = (2, 6)
# If they help the leaders, they are tried on the schemes within this factor too.
PROMISING_NODES = 1.5


def compare(search: Search, families: tuple[Family, ...]) -> tuple[Option, ...]:
    """The chosen option, then the best of each other scheme and of each other kind of layer."""
    field = _Field(search, families)
    field.try_layers()
    field.try_schemes()
    field.try_groups()
    if search.request.frees_nodes:
        field.try_nodes()
    chosen = field.settle()
    rivals = [option for option in field.ranking() if option is not chosen]
    firsts = {option.layout.layers: option for option in reversed(rivals)}
    kind = chosen.layout.layers
    return (chosen, *(o for o in rivals if o.layout.layers == kind or o is firsts[o.layout.layers]))


class _Field:
    def __init__(self, search: Search, families: tuple[Family, ...]) -> None:
        self.search = search
        self.families = {family[0].layers: family for family in families}
        # By kind of layer and name of scheme.
        self.options: dict[tuple[str, str], Option] = {}
        self.refusals: list[OutOfReachError] = []
        self._tried: set[Layout] = set()

    @property
    def leader(self) -> Option | None:
        return min(self.options.values(), key=self.search.rank, default=None)

    def ranking(self) -> list[Option]:
        return sorted(self.options.values(), key=self.search.rank)

    def within(self, factor: float, option: Option) -> bool:
        assert self.leader is not None
        return self.search.price(option) <= factor * self.search.price(self.leader)

    @property
    def is_costly(self) -> bool:
        return self.leader is not None and self.search.is_costly(self.leader)

    def order_pays(self) -> bool:
        """Whether order 6 is so far ahead of the lower ones that a higher one may win."""
        lower = (option for option in self.options.values() if option.layout.scheme.order < 6)
        return not any(self.within(ORDER_GAIN, option) for option in lower)

    def try_layers(self) -> None:
        for family in self.families.values():
            self.enter(with_scheme(family, schemes_for(family, self.search.request)[0])[:1])

    def try_schemes(self) -> None:
        firsts = {option.layout.layers: option for option in self.ranking()}
        behind = {
            name for name, first in firsts.items() if not self.within(PROMISING_LAYERS, first)
        }
        kinds = [
            layers for layers in dict.fromkeys([*firsts, *self.families]) if layers not in behind
        ]
        for layers in kinds:
            schemes = schemes_for(self.families[layers], self.search.request)
            if layers not in firsts and layers != "words" and self.search.request.error:
                # The rounding of pairs grows with the steps, so only the highest order has a hope.
                schemes = (max(schemes, key=lambda scheme: scheme.order),)
            elif layers != kinds[0] and self.is_costly:
                # The schemes rank much alike under all kinds of layer.
                best = [option.layout.scheme for option in self.ranking()]
                schemes = tuple(s for s in list(dict.fromkeys(best))[:2] if s in schemes)
            for scheme in sorted(schemes, key=lambda scheme: scheme.order > 6):
                if scheme.order <= 6 or not self.is_costly or self.order_pays():
                    self.enter(with_scheme(self.families[layers], scheme)[:1])
        if not self.options:
            raise min(self.refusals, key=lambda refusal: refusal.least)

    def try_groups(self) -> None:
        promising = [
            option.layout
            for option in self.ranking()
            if self.within(
                PROMISING_LOPSIDED if is_lopsided(option.layout.scheme) else PROMISING_GROUPS,
                option,
            )
        ]
        if self.is_costly:
            lopsided = [layout for layout in promising if is_lopsided(layout.scheme)]
            promising = [promising[0], *lopsided[:1]]
        for layout in promising:
            self.enter(with_scheme(self.families[layout.layers], layout.scheme)[1:])
        # Groups that suit the leader so much better are likely to suit its two rivals too.
        leader, *rivals = (option.layout for option in self.ranking()[:3])
        for rival in rivals:
            if rival.layers == leader.layers:
                self.enter(with_scheme((leader,), rival.scheme))

    def try_nodes(self) -> None:
        # Where nodes help the leaders, the drive is fast, and they may help another scheme more.
        leaders = self.ranking()[:3]
        others = [option for option in self.ranking()[3:] if self.within(PROMISING_NODES, option)]
        helped = [self.add_nodes(option.layout) for option in leaders]
        if any(helped):
            for option in others:
                self.add_nodes(option.layout)

    def add_nodes(self, layout: Layout) -> bool:
        """Whether more nodes made the layout better."""
        if layout.layers != "words" or isinstance(layout.scheme, Suzuki):
            return False
        for more in MORE_NODES:
            scheme = layout.scheme.with_nodes(len(layout.scheme.nodes) + more)
            self.enter([replace(layout, scheme=scheme)])
            if self.options[_key(layout)].layout.scheme != scheme:
                break
        return self.options[_key(layout)].layout.scheme != layout.scheme

    def enter(self, layouts: list[Layout]) -> None:
        for layout in layouts:
            if layout in self._tried:
                continue
            self._tried.add(layout)
            advance(note=str(layout.scheme))
            try:
                new = self.search.estimate(layout, self.leader)
            except OutOfReachError as refusal:
                self.refusals.append(refusal)
                continue
            old = self.options.get(_key(layout))
            # A variant must be better by more than an estimate can be off.
            if old is None or self.search.price(new) * self.search.margin < self.search.price(old):
                self.options[_key(layout)] = new

    def settle(self) -> Option:
        """Prove the options that may be the best, and return the one that is."""
        chosen, rank = None, self.search.rank
        for option in self.ranking():
            if chosen and rank(self.search.at_best(option)) >= rank(chosen):
                continue
            advance(note=str(option.layout.scheme))
            try:
                proved = self.options[_key(option.layout)] = self.search.prove(option)
            except OutOfReachError as refusal:
                self.refusals.append(refusal)
                del self.options[_key(option.layout)]
                continue
            if chosen is None or rank(proved) < rank(chosen):
                chosen = proved
        if chosen is None:
            raise min(self.refusals, key=lambda refusal: refusal.least)
        return chosen


def _key(layout: Layout) -> tuple[str, str]:
    return layout.layers, layout.scheme.name
