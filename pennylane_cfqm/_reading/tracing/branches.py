"""Follows both arms of each Python branch on time, and joins their results with ``where``.

The callable is run once for each path. A run repeats the answers of an earlier one up to a fork,
and takes the other arm there. Arms that no time of the interval can reach are left out.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..._coefficients.expression.nodes import ONE, ZERO, Expr, node
from ..source import Coefficients
from ..symbolic.recording import Recording, UntraceableError
from ..symbolic.symbol import Symbol
from .regions import Reach, Solver

# Enough for 250 pulses in a row, or for 9 branches that have nothing to do with one another.
MAX_PATHS = 512
# Paths times words. Building an operator takes some 30 µs a word.
MAX_WORK = 100_000


class _Fork(NamedTuple):
    test: Expr
    outcome: bool


class _Path:
    """One run. It takes the ``forks`` that it is given, and then the true arm of each new one."""

    def __init__(self, forks: tuple[_Fork, ...], solver: Solver) -> None:
        self.forks, self.reach = list(forks), Reach(solver)
        self._passed = 0
        self._answers: dict[Expr, bool] = {}

    def decide(self, test: Expr) -> bool:
        if test.op == "sub" and test.args[0] is ONE:
            return not self.decide(test.args[1])
        if test.op == "mul":
            return all(map(self.decide, test.args))
        if test not in self._answers:
            outcomes = self.reach.outcomes(test)
            self._answers[test] = self._fork(test) if len(outcomes) == 2 else True in outcomes
            self.reach.assume(test, self._answers[test])
        return self._answers[test]

    def _fork(self, test: Expr) -> bool:
        if self._passed == len(self.forks):
            _check_count(len(self.forks) + 2, MAX_PATHS)
            self.forks.append(_Fork(test, True))
        fork = self.forks[self._passed]
        self._passed += 1
        if fork.test is not test:
            raise UntraceableError("its branches differ from one call to the next")
        return fork.outcome


def along_every_path(call: Callable[[], Coefficients], recording: Recording) -> Coefficients:
    """What ``call`` gives, whichever way its comparisons of time turn out."""
    solver = Solver(recording.span)
    # The earliest forks come first, so that too many paths show after a few runs.
    pending: deque[tuple[_Fork, ...]] = deque([()])
    results: dict[tuple[_Fork, ...], Coefficients | None] = {}
    limit = MAX_PATHS
    while pending:
        given = pending.popleft()
        path = _Path(given, solver)
        recording.decide = path.decide
        try:
            found = call()
            limit = min(limit, MAX_WORK // max(len(found), 1))
        except Exception:
            # Rounding leaves instants between `if t / T < 1` and `elif t / T >= 1`, say.
            if not path.forks or not path.reach.is_instant:
                raise
            found = None
        results[tuple(path.forks)] = found
        for index in range(len(given), len(path.forks)):
            pending.append((*path.forks[:index], _Fork(path.forks[index].test, False)))
        _check_count(len(results) + len(pending), max(limit, 2))
    recording.has_optional_corners |= solver.was_asked
    return _joined(results)


def _check_count(paths: int, limit: int) -> None:
    if paths > limit:
        raise UntraceableError(
            f"its branches on t make more than {limit} paths; np.where, np.maximum and np.minimum "
            "make none"
        )


def _joined(results: dict[tuple[_Fork, ...], Coefficients | None]) -> Coefficients:
    """The tree of paths, folded from its leaves."""
    for leaf in sorted(results, key=len, reverse=True):
        forks = leaf
        while forks and forks in results:
            arms = [(*forks[:-1], _Fork(forks[-1].test, outcome)) for outcome in (True, False)]
            if not all(arm in results for arm in arms):
                break
            yes, no = map(results.pop, arms)
            if yes is None or no is None:
                results[forks[:-1]] = no if yes is None else yes
            else:
                results[forks[:-1]] = _chosen(forks[-1].test, yes, no)
            forks = forks[:-1]
    if (found := results.get(())) is None:
        raise UntraceableError("none of its branches could be followed")
    return found


def _chosen(test: Expr, yes: Coefficients, no: Coefficients) -> Coefficients:
    absent, found = Symbol(ZERO), {}
    for word in yes | no:
        a, b = yes.get(word, absent), no.get(word, absent)
        found[word] = Symbol(node("where", test, a.re, b.re), node("where", test, a.im, b.im))
    return found
