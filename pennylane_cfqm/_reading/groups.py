"""Commuting groups as the user gives them: as operators."""

from collections.abc import Sequence

from .._common.pauli import Word, conflicts
from .._common.rounds import in_rounds, is_in_rounds
from .._common.types import GroupsLike
from . import advice
from .model import Hamiltonian, describe
from .operators import OperatorReader
from .source import collect, dequeue
from .symbolic.symbol import OPERATORS


class GivenGroups:
    """The words of the user's groups. Their coefficients play no part."""

    def __init__(self, groups: GroupsLike, hamiltonian: Hamiltonian) -> None:
        if not isinstance(groups, list | tuple):
            raise TypeError(f"groups must be a list of operators, one a group; got {groups!r}.")
        self.hamiltonian = hamiltonian
        self.operators = [
            list(group) if isinstance(group, list | tuple) else [group] for group in groups
        ]
        for op in (op for group in self.operators for op in group):
            if not isinstance(op, OPERATORS):
                way_out = advice.for_non_operator(op)
                raise TypeError(
                    f"groups must hold PennyLane operators, got {op!r}. {way_out}".strip()
                )
            dequeue(op)

    def restricted_to(self, words: Sequence[Word]) -> tuple[tuple[Word, ...], ...]:
        """The groups, cut down to the words of H, checked, and each in a shallow order."""
        groups = self.holding(words)
        for index, group in enumerate(groups):
            self._check_commuting(group, index)
        # The groups of a plan are in rounds, and must build the same gates again.
        return tuple(g if is_in_rounds(g) else in_rounds(g) for g in groups if g)

    def holding(self, words: Sequence[Word]) -> list[tuple[Word, ...]]:
        """Which of these words each group holds. Each word must be in exactly one."""
        # A reader of its own, since the groups may name wires that H does not have.
        reader = OperatorReader()
        reader.locate(self.hamiltonian.wires)
        wanted = set(words)
        home: dict[Word, int] = {}
        groups = []
        for index, ops in enumerate(self.operators):
            terms = [term for op in ops for term in reader.read(op, "groups")]
            group = tuple(word for word in collect(terms) if word in wanted)
            for word in group:
                if home.setdefault(word, index) != index:
                    raise ValueError(
                        f"groups {home[word]} and {index} both hold {self._name(word)}. "
                        "Keep each word in one group."
                    )
            groups.append(group)
        for word in words:
            if word not in home:
                raise ValueError(
                    f"groups leaves out {self._name(word)}, a word of the hamiltonian. Add it to a "
                    "group, or leave groups to be found automatically."
                )
        return groups

    def _check_commuting(self, group: tuple[Word, ...], index: int) -> None:
        clashes = conflicts(group).tocoo()
        if clashes.nnz:
            raise ValueError(
                f"groups[{index}] holds {self._name(group[clashes.row[0]])} and "
                f"{self._name(group[clashes.col[0]])}, which do not commute. Part them."
            )

    def _name(self, word: Word) -> str:
        return describe(word, self.hamiltonian.wires)
