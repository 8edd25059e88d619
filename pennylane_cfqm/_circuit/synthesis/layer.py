"""One layer of commuting words by itself, which leaves no Clifford gate to undo."""

from collections.abc import Sequence
from functools import lru_cache

from scipy.sparse.csgraph import connected_components

from ..._common.pauli import Word, incidence
from ..program import ROTATION, Gate
from .gate_lists import Words, and_back, cnot_count, on_own_wires, price
from .network import MAX_WORDS, TASTES, network
from .parities import parity_network
from .stacks import stacked


def layer_as_cnots(words: Sequence[Word]) -> list[Gate]:
    """The rotations of commuting words. Word i is column i."""
    gates, longer = [], []
    for column, word in enumerate(words):
        if word.support.bit_count() == 1:
            gates.append(Gate(ROTATION, word.positions, word.letters, column))
        else:
            longer.append(column)
    for part in _connected_parts(words, longer):
        gates += on_own_wires(_connected, words, part)
    return gates


def has_long_words(words: Sequence[Word]) -> bool:
    """Whether a network is worth trying. On two wires, undoing it costs all that it saves."""
    return any(word.support.bit_count() > 2 for word in words)


def _connected_parts(words: Sequence[Word], chosen: list[int]) -> list[list[int]]:
    """The chosen words, in parts that share no wire."""
    supports = [words[index].support for index in chosen]
    touches = incidence(supports, max(supports, default=1).bit_length())
    _, labels = connected_components(touches.T @ touches)
    parts: dict[int, list[int]] = {}
    for index, support in zip(chosen, supports, strict=True):
        parts.setdefault(labels[support.bit_length() - 1], []).append(index)
    return list(parts.values())


@lru_cache(maxsize=256)
def _connected(words: Words) -> list[Gate]:
    plain = stacked(words)
    most = cnot_count(plain)
    options = [plain, parity_network(words, most)]
    several_stacks = any(word.support != words[0].support for word in words)
    if several_stacks and has_long_words(words) and len(words) <= MAX_WORDS:
        gates = network([words], TASTES[0], most // 2)
        options.append(gates and and_back(gates))
    return min((gates for gates in options if gates and cnot_count(gates) <= most), key=price)
