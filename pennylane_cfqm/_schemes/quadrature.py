"""Gauss–Legendre nodes, and the paper's changes of basis x → y → z."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

# It solves an eigenvalue problem, and a plan asks for a scheme's nodes thousands of times.
_leggauss = cache(legendre.leggauss)


def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (−½, ½), and weights that sum to 1."""
    nodes, weights = _leggauss(count)
    return nodes / 2, weights / 2


def moment_matrix(rows: int, columns: int) -> np.ndarray:
    """The paper's T: the integral of c^(g+j−1) over (−½, ½), for g from 0 and j from 1."""
    power = np.arange(rows)[:, None] + np.arange(1, columns + 1)
    return (1 - (-1.0) ** power) / (power * 2.0**power)


def x_to_y(x: np.ndarray) -> np.ndarray:
    """From Taylor coefficients α_j to univariate integrals A^(g)."""
    s = x.shape[1]
    return np.linalg.solve(moment_matrix(s, s).T, x.T).T


def y_to_z(y: np.ndarray, count: int) -> np.ndarray:
    """From univariate integrals to values at ``count`` Gauss nodes."""
    nodes, weights = gauss(count)
    return y @ (weights * nodes ** np.arange(y.shape[1])[:, None])


def legendre_to_x(f: np.ndarray) -> np.ndarray:
    """From coefficients of the Legendre moments to the paper's x."""
    s = f.shape[1]
    nodes, weights = gauss(s)
    z = (f * (2 * np.arange(s) + 1)) @ legendre.legvander(2 * nodes, s - 1).T * weights
    return z @ nodes[:, None] ** np.arange(s)


def lagrange_integrals(count: int, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Entry [l, k] integrates the Lagrange polynomial of Gauss node k from start[l] to stop[l]."""
    nodes, weights = gauss(count)
    # Discrete orthogonality gives the Legendre series of each Lagrange polynomial directly.
    series = (2 * np.arange(count) + 1)[:, None] * legendre.legvander(2 * nodes, count - 1).T
    primitive = legendre.legint(series * weights)
    return (legendre.legval(2 * stop, primitive) - legendre.legval(2 * start, primitive)).T / 2
