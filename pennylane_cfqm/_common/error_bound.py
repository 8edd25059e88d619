"""The number that every error bound returns."""

import math
from collections.abc import Mapping


class ErrorBound(float):
    """An upper bound on a spectral-norm error. It behaves as a float.

    Attributes:
        parts: What each source of error contributes. The parts add up to the bound.
        certified: True if the bound is proved; false if it is an estimate from samples of H.
    """

    parts: dict[str, float]
    certified: bool

    def __new__(cls, parts: Mapping[str, float], certified: bool) -> "ErrorBound":
        bound = super().__new__(cls, sum(parts.values()))
        if math.isnan(bound):
            raise ValueError(f"The parts of an error bound must be numbers, got {dict(parts)}.")
        bound.parts = {name: float(part) for name, part in parts.items()}
        bound.certified = certified
        return bound

    def __reduce__(self) -> tuple[type, tuple[dict[str, float], bool]]:
        return type(self), (self.parts, self.certified)

    def __str__(self) -> str:
        return float.__repr__(self)

    def __repr__(self) -> str:
        return f"ErrorBound({float(self):.4g}, certified={self.certified})"
