"""The judge that each method and kind of layer gets."""

from functools import lru_cache, partial

import numpy as np

from .._circuit.layers.pairs.layout import PairLayout
from .._circuit.layout import Layout
from .commutator import CommutatorBound
from .fitted import FittedJudge
from .grouped import Grouped
from .judge import StepJudge
from .local.pairs import SweptPairJudge
from .pairs.judge import PairJudge
from .setting import Setting
from .simulated.tighter import tightened
from .taylor import TaylorBound

METHODS: dict[str, type[CommutatorBound | TaylorBound]] = {
    "commutator": CommutatorBound,
    "taylor": TaylorBound,
}

_grouped = lru_cache(maxsize=8)(Grouped)


@lru_cache(maxsize=24)
def judge_of(setting: Setting, layout: Layout, method: str = "commutator") -> StepJudge:
    """The tightest judge that adds up steps, and is affordable."""
    layout = setting.fitted(layout)
    a_priori = partial(a_priori_judge, setting, layout, method)
    return tightened(setting, layout, a_priori) if method == "commutator" else a_priori()


def a_priori_judge(setting: Setting, layout: Layout, method: str = "commutator") -> StepJudge:
    """The judge that simulates nothing."""
    if isinstance(layout, PairLayout):
        if method != "commutator":
            raise ValueError(f"method={method!r} is for layers='words'. Use 'commutator'.")
        # One group of pairs is not split, and one step of it may be very long.
        kind = SweptPairJudge if len(layout.groups) > 1 else PairJudge
        return kind(setting, setting.fitted(layout))
    grouped = _grouped(setting.enclosure, setting.columns, layout.groups)
    return FittedJudge(METHODS[method](layout.scheme, grouped), np.array(setting.corners))
