"""Commuting words on the same wires, such as the terms of one bond, which share their CNOTs."""

from collections.abc import Sequence
from functools import lru_cache

from ..._common.pauli import Word, bits
from ..program import Gate
from .gate_lists import Words, and_back, cnot_count, on_own_wires
from .network import MAX_WORDS, TASTES, network
from .tableau import Tableau, X, Y, Z

# These give the six orders of the letters X, Y and Z.
_PERMUTATIONS = (
    (),
    ("Hadamard",),
    ("S",),
    ("Hadamard", "S"),
    ("S", "Hadamard"),
    ("Hadamard", "S", "Hadamard"),
)


def stacked(words: Sequence[Word]) -> list[Gate]:
    """The words' rotations, one stack after another. No word costs more than its ladder."""
    stacks: dict[tuple[int, ...], list[int]] = {}
    for index, word in enumerate(words):
        stacks.setdefault(word.positions, []).append(index)
    return [gate for stack in stacks.values() for gate in on_own_wires(_stack, words, stack)]


@lru_cache(maxsize=4096)
def _stack(words: Words) -> list[Gate]:
    if words[0].support.bit_count() <= 2:
        return _full_bond(words) if len(words) == 3 else _core(words)
    folding, cores = _folded(words)
    undoing = and_back(folding)[len(folding) :]
    return [*folding, *on_own_wires(_core, cores, range(len(cores))), *undoing]


def _folded(words: Words) -> tuple[list[Gate], Words]:
    """Trees of CNOTs that leave at most two wires of a string that all the words share.

    Returns the gates, and what they leave of the words. They change no sign.
    """
    first, shared = words[0], words[0].support
    for word in words:
        shared &= ~(word.x ^ first.x | word.z ^ first.z)
    gates = [Gate("Adjoint(S)", (position,)) for position in bits(shared & first.x & first.z)]
    xs, zs = list(bits(shared & first.x)), list(bits(shared & ~first.x))
    while len(xs) > 1 or len(zs) > 1:
        gates += [Gate("CNOT", pair) for pair in zip(xs[::2], xs[1::2], strict=False)]
        gates += [Gate("CNOT", pair) for pair in zip(zs[1::2], zs[::2], strict=False)]
        xs, zs = xs[::2], zs[::2]
    x, z = (sum(1 << position for position in roots) for roots in (xs, zs))
    return gates, tuple(Word(word.x & ~shared | x, word.z & ~shared | z) for word in words)


@lru_cache(maxsize=4096)
def _core(words: Words) -> list[Gate]:
    """One network for all the words, unless one for each is cheaper."""
    ladders = sum(word.support.bit_count() - 1 for word in words)
    found = [network([words], taste, ladders) for taste in TASTES if len(words) <= MAX_WORDS]
    if networks := [gates for gates in found if gates is not None]:
        return and_back(min(networks, key=lambda gates: (cnot_count(gates), len(gates))))
    return [gate for index in range(len(words)) for gate in on_own_wires(_stack, words, [index])]


def _full_bond(words: Words) -> list[Gate]:
    """Three CNOTs for three words on two wires, which are XX, YY and ZZ in some basis."""
    for names in _PERMUTATIONS:
        tableau = Tableau(words)
        tableau.turn(1, names)
        if (tableau.letters[0] == tableau.letters[1]).all():
            break
    basis, word_of = tableau.gates.copy(), tableau.letters[0].tolist().index
    tableau.cnot(0, 1)
    tableau.rotate(word_of(X))
    tableau.rotate(word_of(Z))
    tableau.entangle(0, Z, 1, Z)
    tableau.rotate(word_of(Y))
    # What undoes the two CNOTs is a Hadamard and a controlled −iY, which takes one CNOT.
    closing = [
        *(Gate("Hadamard", (1,)), Gate("Adjoint(S)", (1,)), Gate("CNOT", (0, 1))),
        *(Gate("S", (1,)), Gate("Adjoint(S)", (0,))),
    ]
    return [*tableau.gates, *closing, *and_back(basis)[len(basis) :]]
