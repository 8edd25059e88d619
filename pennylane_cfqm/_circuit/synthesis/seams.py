"""Bonds whose terms lie in two neighbouring layers, and can still share their CNOTs.

A layer's words commute, so a bond's words may go last in one layer and first in the next. If those
commute too, and the bonds are disjoint, they form a small layer between the two: a seam.
"""

from collections.abc import Sequence
from itertools import combinations

from ..._common.pauli import Word

Columns = list[int]


def with_seams(
    words: Sequence[Word], sweep: Sequence[Columns]
) -> tuple[list[Columns], list[Columns], list[Columns]] | None:
    """The layers of a program's opening, body and closing, or None if there is no seam.

    The circuit opens with the last layer of ``sweep``, and then repeats ``sweep``.
    """
    layers = [dict.fromkeys(layer) for layer in sweep]
    seams = [_take_seam(words, layers[i - 1], layers[i]) for i in range(len(layers))]
    if not any(seams):
        return None
    body = [part for seam, layer in zip(seams, layers, strict=True) for part in (seam, list(layer))]
    # The first seam holds words of the layer before it. At the end no seam follows to take them.
    lent = set(seams[0]) & set(sweep[-1])
    opening = [column for column in sweep[-1] if column not in lent]
    return [opening], body, [*body[:-1], body[-1] + sorted(lent)]


def _take_seam(words: Sequence[Word], before: dict[int, None], after: dict[int, None]) -> Columns:
    """Remove from two layers the columns of as many disjoint bonds as come first."""
    following = _bonds(words, after)
    seam: Columns = []
    used = 0
    for bond, earlier in _bonds(words, before).items():
        later = following.get(bond, [])
        support = words[earlier[0]].support
        # Distinct words on one bond commute just if they differ on both wires.
        pairs = combinations([words[column].letters for column in earlier + later], 2)
        if later and not used & support and all(a[0] != b[0] and a[1] != b[1] for a, b in pairs):
            used |= support
            seam += earlier + later
            for layer, columns in ((before, earlier), (after, later)):
                for column in columns:
                    del layer[column]
    return seam


def _bonds(words: Sequence[Word], layer: dict[int, None]) -> dict[tuple[int, ...], Columns]:
    found: dict[tuple[int, ...], Columns] = {}
    for column in layer:
        if words[column].frame is None and words[column].support.bit_count() == 2:
            found.setdefault(words[column].positions, []).append(column)
    return found
