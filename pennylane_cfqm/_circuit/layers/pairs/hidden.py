"""Cuts for the functions of time that a gradient needs, and that the present H may not show.

At p = 0, p·cos(40t) needs one cell, but its derivative by p needs as many as cos(40t).
"""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from ...._coefficients.enclose import enclose
from ...._coefficients.expression.nodes import TIME, ZERO, Expr, frozen, node, ordered, stand_in
from ...._coefficients.fits.enclosure import Enclosure
from ...._coefficients.fits.numerics import ORDER
from ...._common.types import FloatArray
from ...._reading.model import Hamiltonian

# A cell stays whole if a polynomial follows each function on it to this share of its size.
TOLERANCE = 1e-9

# The conditions of the ``where`` nodes above an expression, each with whether it must hold.
Guards = tuple[tuple[Expr, bool], ...]


def with_hidden_cuts(cuts: FloatArray, hamiltonian: Hamiltonian, corners: FloatArray) -> FloatArray:
    """The rising ``cuts``, with more where they are too few. The ``corners`` rise too."""
    roots = [c.re for trace in hamiltonian.traces for c in trace.coefficients.values()]
    edges = np.union1d(cuts.clip(corners[0], corners[-1]), corners)
    for enclosure in _enclosures(_factors(roots), corners):
        offered = np.setdiff1d(enclosure.cells, edges)
        if not len(offered):
            continue
        cells, home = np.unique(np.searchsorted(edges, offered) - 1, return_inverse=True)
        fit = enclosure.polynomials(edges[cells], edges[cells + 1], ORDER - 1)
        sizes = (np.abs(fit.coefficients[:, 0]) + fit.remainder).max(axis=0)
        coarse = (fit.remainder > TOLERANCE * sizes).any(axis=1)
        cuts = np.union1d(cuts, offered[coarse[home]])
    return cuts


def _factors(roots: list[Expr]) -> tuple[Expr, ...]:
    """The frozen functions of time that trainable values are combined with.

    One that is itself trainable is left out while it shows in the result.
    """
    nodes = ordered(root for root in roots if root.live and root.timed)
    now = dict(zip(nodes, frozen(nodes), strict=True))
    guards, found = _guards(roots, nodes), []
    for expr in nodes:
        if not expr.live:
            continue
        hides = not now[expr].timed
        own = [now[arg] for arg in expr.args if arg.timed and (hides or not arg.live)]
        if expr.op == "spline" and any(arg.live for arg in expr.args[1:]):
            # Its knots do not show while its values lie on a smooth curve.
            rough = expr.payload.through(stand_in(expr.payload.knots.shape))
            own.append(node("spline", now[expr.args[0]], payload=rough))
        for part in own:
            if part.timed and part is not TIME:
                # A function need not be defined where its branch is not taken.
                for condition, holds in reversed(guards[expr]):
                    branches = (part, ZERO) if holds else (ZERO, part)
                    part = node("where", now[condition], *branches)
                found.append(part)
    return tuple(dict.fromkeys(found))


def _guards(roots: list[Expr], nodes: list[Expr]) -> dict[Expr, Guards]:
    """The guards that all the uses of each node share. Each node comes after its arguments."""
    found: dict[Expr, Guards] = dict.fromkeys(roots, ())
    for expr in reversed(nodes):
        for place, arg in enumerate(expr.args if expr.live else ()):
            own = found[expr]
            if expr.op == "where" and place:
                own = (*own, (expr.args[0], place == 1))
            both = zip(own, found.get(arg, own), strict=False)
            found[arg] = tuple(guard for guard, _ in takewhile(lambda two: two[0] == two[1], both))
    return found


def _enclosures(parts: tuple[Expr, ...], corners: FloatArray) -> Iterator[Enclosure]:
    """Of all the parts that are bounded by themselves, as 1/t in sin(p·t)·(1/t) is not."""
    if not parts:
        return
    start, *breakpoints, stop = corners.tolist()
    try:
        yield enclose(parts, start, stop, tuple(breakpoints))
    except ValueError:
        if half := len(parts) // 2:
            yield from _enclosures(parts[:half], corners)
            yield from _enclosures(parts[half:], corners)
