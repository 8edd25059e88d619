"""The PennyLane template."""

from typing import TYPE_CHECKING, Any, ClassVar

from pennylane.operation import Operator
from pennylane.wires import Wires

from .._circuit.compile import on_wires
from .._circuit.estimator import register_estimate
from .._circuit.gates import Census
from .._circuit.inverse import register_rules
from .._circuit.layout import Layout
from .._circuit.loop import asked_by_catalyst, warn_if_unrolled
from .._common.types import (
    Array,
    BreakpointsLike,
    GroupsLike,
    HamiltonianLike,
    ParamsLike,
    StepsLike,
    TimeLike,
    WiresLike,
)
from .._reading.problem import read_problem
from .._schemes.scheme import Scheme
from .compiled import Compiled
from .recipe import read_recipe

if TYPE_CHECKING:
    from .._planning.plan import Plan


class CFQMEvolution(Compiled):
    r"""The evolution 𝒯exp(−i∫H(t) dt), global phase included, as a circuit of standard gates.

    Args:
        hamiltonian: A callable ``H(t)``, or ``H(params, t)``, that returns an operator or a
            ``PauliSentence``; a ``qml.pulse.ParametrizedHamiltonian``; a list
            ``[H0, [H1, f1], ...]`` of operators and coefficients ``f(t)``, or ``f(params, t)``;
            or a constant operator.
        time: ``T``, meaning ``(0, T)``, or ``(t0, t1)``. With ``t1 < t0`` it evolves backwards.
        steps: The number of steps, or their edges from ``t0`` to ``t1``.
        error: In place of ``steps``, the spectral-norm distance allowed from the exact propagator.
            The circuit is then the one that :func:`plan` chooses.
        plan: In place of either, a :class:`Plan` for this time and these Pauli words. It serves
            other ``params`` too, though its bound is for those that it was made with.
        cost: What ``error`` makes least: ``"rotations"``, ``"two_qubit_gates"``,
            ``"two_qubit_depth"`` or ``"two_qubit_rotations"``. See :class:`Resources`.
        scheme: A name or a :class:`Scheme`. With ``steps`` the default is ``"CF4:2"``; with
            ``error``, whichever is cheapest.
        layers: ``"words"`` for commuting groups of Pauli words; ``"pairs"`` for disjoint pairs of
            wires, each solved exactly; or ``"frame"``, which solves the one-wire terms first. The
            default is ``"words"``, or with ``error`` and a two-qubit cost whichever is cheapest.
        gates: ``"rotations"`` for ``RX``, ``IsingZZ``, ``PauliRot`` and their kin; ``"exp"`` for
            ``qml.exp`` operators, where the angles are not trainable; or ``"cnots"`` for CNOTs and
            one-wire gates. The default is ``"cnots"`` if the cost counts them.
        params: The first argument of the hamiltonian's functions. It may be trainable.
        groups: Operators whose Pauli words form the commuting groups, in order. By default they
            are found automatically.
        breakpoints: Times at which H jumps or has a kink. No step crosses one, and each piece
            between them gets at least one step.
        wires: The operator's wires, in order, which include all of H's. By default, H's own.

    Raises:
        ValueError, TypeError: If an argument is not valid, H is not Hermitian or not finite, or the
            circuit would have more than 50 million rotations.

    Example:
        >>> def H(t):
        ...     return qml.dot([0.5, np.cos(2 * t)], [qml.Z(0) @ qml.Z(1), qml.X(0)])
        >>> op = CFQMEvolution(H, 3.0, steps=20, scheme="split4")
        >>> op.steps, len(op.decomposition())
        (20, 241)
    """

    ndim_params = (3,)
    resource_keys: ClassVar[set[str]] = {"layout", "steps", "gates"}

    def __init__(
        self,
        hamiltonian: HamiltonianLike,
        time: TimeLike | None = None,
        steps: StepsLike | None = None,
        *,
        error: float | None = None,
        plan: "Plan | None" = None,
        cost: str = "rotations",
        scheme: str | Scheme | None = None,
        layers: str | None = None,
        gates: str | None = None,
        params: ParamsLike = None,
        groups: GroupsLike | None = None,
        breakpoints: BreakpointsLike = (),
        wires: WiresLike | None = None,
        **compiled: Any,
    ) -> None:
        if self._is_rebuilt(compiled):
            layout, data = compiled["layout"], hamiltonian
        else:
            if time is None:
                raise TypeError("time must be a number T or a pair (t0, t1), and is missing.")
            recipe = read_recipe(steps, error, plan, cost, scheme, layers, gates, groups)
            problem = read_problem(hamiltonian, time, params, groups, breakpoints, steps)
            layout, data = recipe.compile(problem)
            layout, wires = on_wires(layout, problem.hamiltonian.wires, wires)
            gates = recipe.gates
        self._hyperparameters = {"layout": layout, "gates": gates}
        super().__init__(data, wires=wires)

    @property
    def steps(self) -> int:
        """The number of time steps."""
        return int(self.data[0].shape[0])

    @property
    def scheme(self) -> Scheme:
        """The scheme of each step."""
        return self.hyperparameters["layout"].scheme

    @property
    def resource_params(self) -> dict[str, Any]:
        return {**self.hyperparameters, "steps": self.steps}

    def __repr__(self) -> str:
        return f"CFQMEvolution(scheme={self.scheme}, steps={self.steps}, wires={list(self.wires)})"

    @staticmethod
    def compute_decomposition(
        data: Array, wires: Wires, layout: Layout, gates: str
    ) -> list[Operator]:
        if asked_by_catalyst():
            return layout.emit_loop(data, wires, gates)
        return layout.emit(data, wires, gates)


def _census(layout: Layout, steps: int, gates: str) -> Census:
    return layout.census(steps, _for_graph(gates))


def _queue_gates(data: Array, wires: Wires, layout: Layout, gates: str) -> None:
    warn_if_unrolled()
    layout.emit(data, wires, _for_graph(gates))


def _for_graph(gates: str) -> str:
    """Whether angles become ``qml.exp`` depends on the data, which a count does not see."""
    return "rotations" if gates == "exp" else gates


register_rules(CFQMEvolution, _census, _queue_gates)
register_estimate(CFQMEvolution)
