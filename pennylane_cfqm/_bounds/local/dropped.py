"""The cost of all that a sweep leaves out."""

import numpy as np
from scipy import sparse

from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from .generators import Generators
from .half import Half
from .strings import Links


def dropped_terms(half: Half, generators: Generators, shells: int) -> FloatArray:
    """The fields of ``Swept`` from ``cut`` on."""
    path, (powers, _, steps), last = half.path, half.total.shape, len(half.defect)
    moves, factors = generators.moves(shells), generators.strings.shells[shells - 1].factors
    k, grades = np.arange(powers), np.arange(1, last + 1)
    # [k, step]: 1-norms of the terms of grade k + 1 that enter Y, integrated over λ.
    entering = (0.5 ** (k + 1) / (k + 1))[:, None] * np.abs(half.total).sum(axis=1)
    # [grade − 1, k, step]: the same for ad A_k on each grade, along kept and along lost links.
    kept, lost = np.zeros((2, last, powers, steps))
    for g, terms in enumerate(half.terms):
        sizes, own = np.abs(terms), slice(len(terms))
        entering[own] += path.peaks[path.generators == g].sum(axis=0)[own, None] * sizes.sum(axis=1)
        for index, met in enumerate(half.met[g]):
            kept[index, own] += _flow(moves[g].kept, sizes, met.reshape(-1, steps))
            lost[index, own] += _flow(moves[g].lost, sizes, met.reshape(-1, steps))
            if factors is not None and index >= shells - 1:
                # A word anticommutes with a product only if it does with one of its factors.
                onto = factors @ met.reshape(-1, steps)[factors.shape[0] :]
                lost[index, own] += sum(
                    _flow(links, sizes, onto) for links in (moves[g].kept, moves[g].lost)
                )
    reached = grades[:, None] + k + 1
    kept, lost = (flow * (path.reach / reached)[:, :, None] for flow in (kept, lost))

    def cut(grade: int) -> FloatArray:
        crossing = (grades[:, None] <= grade) & (reached > grade)
        return (kept + lost)[crossing].sum(axis=0) + entering[grade:].sum(axis=0)

    # The operations behind one term of a slope, and the error of the Y on which it acts.
    operations = generators.strings.most_links(shells) * powers + 3 * (last + 3) ** 2
    rounded = operations * (kept + lost).sum(axis=(0, 1)) + (3 * k + 8) @ entering
    # A running sum of grade n has n + 1 terms, and integrates over λ to 1/n of its size.
    carried = np.array([rows.reshape(-1, steps).sum(axis=0) for rows in half.carried])
    rounded += (grades + 1) / grades @ carried
    early = lost[reached <= last].sum(axis=0)
    return np.array([cut(last), early, UNIT_ROUNDOFF * rounded, cut(last - 2)])


def _flow(links: Links, sizes: FloatArray, terms: FloatArray) -> FloatArray:
    """[k, step]: the 1-norm of ad A_k on ``terms[string, step]``, along these links."""
    source, word, _, _ = links.below(len(terms))
    if not len(word):
        return np.zeros(sizes.shape[::2])
    table = sparse.coo_array(
        (np.full(len(word), 2.0), (word, source)), (sizes.shape[1], len(terms))
    )
    return np.einsum("kws,ws->ks", sizes, (table @ terms).reshape(sizes.shape[1:]))
