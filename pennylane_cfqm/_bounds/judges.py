"""The judge that each method and kind of layer gets."""

from functools import lru_cache

import numpy as np

from .._circuit.layout import Layout
from .commutator import CommutatorBound
from .fitted import FittedJudge
from .grouped import Grouped
from .judge import StepJudge
from .setting import Setting
from .taylor import TaylorBound

METHODS: dict[str, type[CommutatorBound | TaylorBound]] = {
    "commutator": CommutatorBound,
    "taylor": TaylorBound,
}

_grouped = lru_cache(maxsize=8)(Grouped)


@lru_cache(maxsize=24)
def judge_of(setting: Setting, layout: Layout, method: str = "commutator") -> StepJudge:
    grouped = _grouped(setting.enclosure, setting.columns, layout.groups)
    return FittedJudge(METHODS[method](layout.scheme, grouped), np.array(setting.corners))
