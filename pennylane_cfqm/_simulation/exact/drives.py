"""H(t) as a few constant operators, driven by piecewise polynomials that are exact to rounding."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ..._common.pauli import IDENTITY, Word
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from ..._reading.edges import as_raw_corners
from ..._reading.problem import Problem
from ..._reading.symbolic.recording import UntraceableError
from ..._reading.tracing import probes
from .fitting import NODES, Fitter

MAX_SAMPLES = 40_000_000  # times, by distinct coefficients; 320 MB
MAX_CALLS = 200_000  # of a hamiltonian that cannot be traced; about a minute
# A trace is checked this many times as often as for a circuit, and again so where it is rough.
CHECKS_PER_CHECK = 8
# The fit is checked at times spread over the interval: at this many, or fewer if times by words
# pass the work. For a hamiltonian that is called, they take under a second.
MOST_WITNESSES, LEAST_WITNESSES, WITNESS_WORK = 4_096, 256, 8_192


@dataclass(frozen=True)
class Drives:
    """length·H = Σ_d series[i, :, d] · Σ_j weights[d, j] · words[j] on the i-th interval.

    ``series`` holds Chebyshev coefficients, and is free of units. Intervals are in order of
    passing, and have a negative length backwards. The identity adds the angle ``phase``.
    """

    series: FloatArray
    weights: sparse.csr_array
    words: tuple[Word, ...]
    phase: float


def fit_drives(problem: Problem) -> Drives | None:
    """Fit the coefficients on the enclosure's cells, if H has any terms."""
    model = problem.hamiltonian
    _check_traces(problem)
    count = np.clip(WITNESS_WORK // max(len(model.words), 1), LEAST_WITNESSES, MOST_WITNESSES)
    ends = np.sort(problem.corners[[0, -1]])
    witnesses = np.union1d(
        probes.scan(ends, int(count)), probes.in_pieces(np.r_[ends, model.landmarks])
    )
    model.visit(witnesses)
    if not model.words:
        return None
    enclosure = problem.enclosure()
    # Sampling can show new words, and then it starts again with them.
    words = None
    while words != model.words:
        words = model.words
        # Words that are known to share a shape are sampled once.
        shapes, scales = np.arange(1, len(words) + 1), np.ones(len(words))
        if not model.untraced:
            shapes, scales = enclosure.shapes, enclosure.scales
        ranked = np.lexsort([-np.abs(scales), shapes])
        found, first = np.unique(shapes[ranked], return_index=True)
        leaders, drive = ranked[first], np.searchsorted(found, shapes)
        ratios = scales / np.where(scales == 0, 1, scales[leaders][drive])
        sample = partial(model.values, detached=True, words=tuple(words[j] for j in leaders))
        norms = np.bincount(drive, np.abs(ratios)).astype(float)
        fitter = Fitter(sample, norms, problem.corners, witnesses)
        budget = MAX_CALLS if model.untraced else MAX_SAMPLES // len(leaders)
        lengths, series = fitter.fit(enclosure.cells, budget)
    if problem.stop < problem.start:
        lengths, series = -lengths[::-1], series[::-1] * (-1.0) ** np.arange(NODES)[:, None]

    phase = 0.0
    if IDENTITY in words:
        j = words.index(IDENTITY)
        means = series[:, ::2, drive[j]] @ (1 / (1 - np.arange(0, NODES, 2) ** 2.0))
        phase, ratios[j] = ratios[j] * math.fsum(means * lengths), 0
    weights = sparse.csr_array((ratios, (drive, np.arange(len(words)))))
    weights.eliminate_zeros()
    series, weights = _merged(series, weights, words)
    return Drives(series * lengths[:, None, None], weights, words, phase)


def _check_traces(problem: Problem) -> None:
    """Call a source in place of its trace if they differ, in a cell or anywhere else."""
    model = problem.hamiltonian
    cells = problem.enclosure().cells if model.traces and model.words else problem.corners
    rough = probes.in_pieces(as_raw_corners(cells))
    for trace in model.traces:
        count = CHECKS_PER_CHECK * trace.checks
        evenly = probes.scan(as_raw_corners(problem.corners), count)
        try:
            trace.check(np.r_[evenly, rough[:: len(rough) // count + 1]])
        except UntraceableError as error:
            model.distrust(trace, str(error))


def _merged(
    series: FloatArray, weights: sparse.csr_array, words: tuple[Word, ...]
) -> tuple[FloatArray, sparse.csr_array]:
    """The same sum with the constant drives as one, in first place, and fewer of the others."""
    used = np.diff(weights.indptr) > 0
    level = series[0, 0]
    varying = used & (series[:, 1:].any(axis=(0, 1)) | (series[:, 0] != level).any(axis=0))
    constant, moving = (level * ~varying) @ weights, weights[np.flatnonzero(varying)]
    series, level = series[..., varying], level[varying]
    if len(level) > 8:
        # Many coefficients are often made of a few functions, as h + d·E(t) in a molecule.
        changes = series.copy()
        changes[:, 0] -= level
        changes = changes.reshape(-1, len(level))
        _, values, basis = np.linalg.svd(changes, full_matrices=False)
        basis = basis[values > 16 * UNIT_ROUNDOFF * np.linalg.norm(series)]
        masks = {words[j].x for j in moving.indices}
        if len(basis) * (len(masks) + 1) < moving.nnz + len(level):
            series = (changes @ basis.T).reshape(len(series), NODES, len(basis))
            constant, moving = constant + level @ moving, sparse.csr_array(basis @ moving)
    one = np.zeros((len(series), NODES, 1))
    one[:, 0] = 1
    rows = sparse.vstack([sparse.csr_array(constant[None]), moving], format="csr")
    return np.concatenate([one, series], axis=2), rows
