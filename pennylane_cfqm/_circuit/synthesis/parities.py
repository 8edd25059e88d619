"""A layer whose words agree on the letter of each wire, as a network of CNOTs that closes itself.

In the basis of those letters each word is a parity of bits. One wire moves from parity to parity,
and is never restored in between. That halves the CNOTs of couplings between all pairs, and needs
one CNOT for each word of a full Walsh series.
"""

from collections.abc import Sequence

from ..._common.pauli import Word, bits
from ..program import ROTATION, Gate, inverse

_TO_Z = {"X": ("Hadamard",), "Y": ("Adjoint(S)", "Hadamard"), "Z": ()}


def parity_network(words: Sequence[Word], most_cnots: int) -> list[Gate] | None:
    """The words' rotations, or None if they disagree on a letter or need more CNOTs."""
    every = Word()
    for word in words:
        every = Word(every.x | word.x, every.z | word.z)
    if any(word != Word(every.x & word.support, every.z & word.support) for word in words):
        return None
    letters = zip(every.positions, every.letters, strict=True)
    basis = [Gate(name, (position,)) for position, letter in letters for name in _TO_Z[letter]]
    gates = _rotations([word.support for word in words], most_cnots)
    return None if gates is None else [*basis, *gates, *map(inverse, reversed(basis))]


def _rotations(parities: list[int], most_cnots: int) -> list[Gate] | None:
    """Each parity is made on its highest wire, from what the lower wires were left holding."""
    by_target: dict[int, list[int]] = {}
    for column, parity in enumerate(parities):
        by_target.setdefault(parity.bit_length() - 1, []).append(column)
    # The wires whose present values add up to the value that each wire had at the start.
    original = [1 << position for position in range(max(by_target) + 1)]
    gates, restoring = [], []
    for target, columns in sorted(by_target.items()):
        controls = dict.fromkeys(columns, 0)
        for column in columns:
            for position in bits(parities[column] ^ 1 << target):
                controls[column] ^= original[position]
        added = 0
        for column in sorted(columns, key=lambda column: _gray_rank(controls[column])):
            gates += _cnots(added ^ controls[column], target)
            gates.append(Gate(ROTATION, (target,), "Z", column))
            added, held = controls[column], parities[column]
        original[target] ^= added
        # By the time of these gates, the lower wires are restored.
        restoring += _cnots(held ^ 1 << target, target)
        if len(gates) + len(restoring) > most_cnots + len(parities):
            return None
    gates += restoring
    return gates


def _cnots(controls: int, target: int) -> list[Gate]:
    return [Gate("CNOT", (control, target)) for control in bits(controls)]


def _gray_rank(mask: int) -> int:
    """The place of a mask in the Gray code, in which neighbours differ in one bit."""
    shift = 1
    while shift < mask.bit_length():
        mask ^= mask >> shift
        shift *= 2
    return mask
