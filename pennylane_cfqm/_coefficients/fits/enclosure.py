"""The enclosure of all the coefficients of a Hamiltonian, as the error bounds query it."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray, IntArray
from .approximation import Approximation, envelope, interpolant, nodes
from .numerics import EPS, ORDER
from .table import Bounds, Table, apart, resolving_edges


class Fit(NamedTuple):
    """Polynomials in u = (t − midpoint) / length, one for each step and shape."""

    coefficients: FloatArray  # [step, power, shape]
    remainder: FloatArray  # [step, shape]: bounds |shape − polynomial|
    rounding: FloatArray  # [step, shape]: bounds |float value at a float node − exact value|


class Part(NamedTuple):
    """A function that shapes are made of. Each of its tables is valid, and the best one counts."""

    tables: list[Table]
    values: Callable[[FloatArray], FloatArray]
    degree: int
    certified: bool
    shortfall: str | None = None


class Mixture(NamedTuple):
    """Shape s is Σ_p weights[p, s]·part p, give or take Σ_p errors[p, s]·|part p|.

    Part 0 is the constant 1. ``magnitudes`` is |weights| before any terms cancelled. Without
    weights, shape s is part s, and ``errors`` is a vector.
    """

    errors: FloatArray
    weights: FloatArray | None = None
    magnitudes: FloatArray | None = None


class Enclosure:
    """Coefficient j is ``scales[j]`` times shape number ``shapes[j]``. Shape 0 is the constant 1.

    ``degrees`` holds the degree of each shape between its switches, so 0 for one that only jumps.
    ``shortfall`` is a sentence with the cause and the way out, if the work on some function was
    capped before it was resolved, and otherwise None.
    """

    def __init__(
        self,
        scales: FloatArray,
        shapes: IntArray,
        parts: list[Part],
        mixture: Mixture,
        corners: FloatArray,
        is_sampled: bool = False,
    ) -> None:
        self.scales, self.shapes = scales, shapes
        self.certified = not is_sampled and all(part.certified for part in parts)
        self.shortfall = next((part.shortfall for part in parts if part.shortfall), None)
        self._parts, self._mixture, self._corners = parts, mixture, corners
        self.degrees = np.array([0, *(part.degree for part in parts)])
        if mixture.weights is not None:
            self.degrees = (self.degrees[:, None] * (mixture.weights != 0)).max(axis=0)

    @cached_property
    def cells(self) -> FloatArray:
        """Rising edges between which a polynomial of degree 15 follows every shape to 1e-12.

        They include the breakpoints. Where the work was capped, the cells are longer than that.
        """
        return resolving_edges([part.tables for part in self._parts], self._corners)

    @cached_property
    def jumps(self) -> FloatArray:
        """Rising times, apart from the breakpoints, at which a table shows a jump or a kink."""
        found = self._corners
        for part in self._parts:
            found = np.union1d(found, apart(part.tables[0].breaks(), found))
        return np.setdiff1d(found, self._corners)

    def with_corners(self, corners: FloatArray) -> "Enclosure":
        """The same cells, for steps that also end on some of the ``jumps``."""
        parts = [
            part._replace(tables=[Table(table.cells(), corners) for table in part.tables])
            for part in self._parts
        ]
        return Enclosure(
            self.scales, self.shapes, parts, self._mixture, corners, not self.certified
        )

    def polynomials(self, starts: FloatArray, stops: FloatArray, degree: int) -> Fit:
        """A polynomial for each step, which is within the remainder of the shape on all of it.

        Within rounding of a breakpoint, a switch may fall on either side. That sliver is left out,
        and the remainder covers its integral.
        """
        starts, stops = np.asarray(starts, dtype=float), np.asarray(stops, dtype=float)
        lengths = stops - starts

        def fit(part: Part, found: list[Bounds]) -> list[Approximation]:
            # Spare nodes let the true size of the next terms stand in for bounds on them. An even
            # count avoids the midpoint, where a formula such as sin(t)/t is often undefined.
            top = min(degree, part.degree)
            count = min(ORDER, top // 2 * 2 + (2 if top == part.degree else 4))
            times = starts[:, None] + lengths[:, None] * (0.5 + nodes(count))
            values = part.values(times.ravel()).reshape(times.shape)
            noise = np.min([bounds.noise for bounds in found], axis=0)
            return [interpolant(bounds, values, noise, top) for bounds in found]

        return self._fit(starts, stops, lengths, degree, fit)

    def envelopes(
        self, starts: FloatArray, stops: FloatArray, lengths: FloatArray, degree: int
    ) -> Fit:
        """Bounds on |coefficients| that serve every step of at most ``lengths`` in each window."""
        starts, stops = np.asarray(starts, dtype=float), np.asarray(stops, dtype=float)
        lengths = np.minimum(lengths, stops - starts)

        def fit(part: Part, found: list[Bounds]) -> list[Approximation]:
            return [envelope(bounds, min(degree, part.degree)) for bounds in found]

        return self._fit(starts, stops, lengths, degree, fit, signed=False)

    def _fit(
        self,
        starts: FloatArray,
        stops: FloatArray,
        lengths: FloatArray,
        degree: int,
        fit: Callable[[Part, list[Bounds]], list[Approximation]],
        signed: bool = True,
    ) -> Fit:
        if not 0 <= degree < ORDER:
            raise ValueError(f"degree must be from 0 to {ORDER - 1}, got {degree}.")
        count = len(self._parts) + 1
        centres, radii = np.zeros((2, count, len(starts), degree + 1))
        remainder, rounding, size = np.zeros((3, count, len(starts)))
        centres[0, :, 0] = size[0] = 1
        with np.errstate(all="ignore"):
            for i, part in enumerate(self._parts, 1):
                found = [table.bounds(starts, stops, lengths) for table in part.tables]
                rounding[i] = np.min([bounds.rounding for bounds in found], axis=0)
                size[i] = found[0].size[:, 0]
                best, *others = fit(part, found)
                for other in others:
                    better = other.remainder < best.remainder
                    for field, new in zip(best, other, strict=True):
                        field[better] = new[better]
                width = best.centres.shape[1]
                centres[i, :, :width], radii[i, :, :width], remainder[i] = best

        centres, radii = centres.transpose(1, 2, 0), radii.transpose(1, 2, 0)
        remainder, rounding, size = remainder.T, rounding.T, (size + rounding).T
        errors, weights, magnitudes = self._mixture
        if weights is None or magnitudes is None:
            drift = size * errors
        else:
            summed = np.abs(centres).transpose(0, 2, 1) @ 0.5 ** np.arange(degree + 1)
            drift = size @ errors + count * EPS * (summed @ magnitudes)
            drift[:, 0] = 0
            centres = np.tensordot(centres, weights, 1)
            radii = radii if signed else np.tensordot(radii, magnitudes, 1)
            remainder, rounding = remainder @ magnitudes, rounding @ magnitudes
        if not signed:
            centres = np.add(np.abs(centres, out=centres), radii, out=centres)
        return Fit(centres, remainder + drift, rounding + drift)


def refusal(what: str, time: float) -> ValueError:
    return ValueError(
        f"A coefficient of the hamiltonian is {what} near t = {time:.9g}. "
        "Choose a time interval on which every coefficient is real and bounded."
    )
