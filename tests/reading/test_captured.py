"""What H holds is found without harm to it, and no gradient is lost in silence."""

import collections
import functools
import importlib
import logging
import math
import sys
import types
import warnings
import weakref

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import X, Z

import pennylane_cfqm as cfqm
from pennylane_cfqm._reading.captured import QUICK, Holdings, is_users
from tests.systems import central_difference, distance, reference, unitary

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def checksum(hamiltonian, **options):
    """A number that depends on all of the operator's data, and needs no simulation."""
    data = cfqm.CFQMEvolution(hamiltonian, 1.3, 2, scheme="midpoint", **options).data[0]
    weights = np.cos(np.arange(math.prod(data.shape))).reshape(data.shape)
    return qml.math.sum(data * qml.math.convert_like(weights, data))


def gradient(function, x, framework):
    if framework == "autograd":
        return qml.grad(function)(qml.numpy.array(x))
    if framework == "torch":
        x = torch.tensor(x, dtype=torch.float64, requires_grad=True)
        return torch.autograd.grad(function(x), x)[0].item()
    return (jax.jit if framework == "jit" else lambda f: f)(jax.grad(function))(x)


def assert_gradient(build, x, framework):
    def function(x):
        return checksum(build(x))

    expected = central_difference(lambda x: function(float(x)), x)
    assert abs(expected) > 1e-3
    assert gradient(function, x, framework) == pytest.approx(expected, abs=1e-7)


def dotted(a, t):
    """qml.dot drops the gradient of a coefficient of 1 that is not found and made a symbol."""
    return qml.dot([a, 0.7 * t], [X(0), Z(0)])


class Qubit:
    def __init__(self, amp):
        self.amp = amp


TABLES = {
    "dict": lambda q: {q: 2.0}.get,
    "set": lambda q: lambda key, other, known={q}: 2.0 if key in known else other,
    "pair": lambda q: lambda key, other, gain={(q, 0): 2.0}: gain.get((key, 0), other),
    "id": lambda q: functools.partial(
        lambda gain, key, other: gain.get(id(key), other), {id(q): 2}
    ),
    "weak": lambda q: weakref.WeakKeyDictionary({q: 2.0}).get,
    "is": lambda q: lambda key, other: 2.0 if key is q else other,
}


def keyed(table, amp):
    q = Qubit(amp)
    gain = TABLES[table](q)
    return [Z(0), [X(0), lambda t: gain(q, 1.0) * q.amp * np.cos(t)]]


@pytest.mark.filterwarnings("ignore:The hamiltonian cannot be traced")
@pytest.mark.parametrize("table", TABLES)
def test_an_object_that_is_a_key_keeps_its_entry(table):
    op = cfqm.CFQMEvolution(keyed(table, qml.numpy.array(0.7)), 1.0, 6, scheme="split6")
    assert distance(unitary(op), reference(keyed(table, 0.7), [0, 1], [0])) < 1e-6
    assert op.data[0].requires_grad


def test_a_dict_keyed_by_a_trainable_object_is_certified():
    q = Qubit(qml.numpy.array(0.7))
    gain = {q: 2.0}
    hamiltonian = [Z(0), [X(0), lambda t: gain.get(q, 1.0) * q.amp * np.cos(t)]]
    exact = reference(keyed("dict", 0.7), [0, 1], [0])
    bound = cfqm.error_bound(hamiltonian, 1.0, 4)
    assert bound.certified
    assert distance(unitary(cfqm.CFQMEvolution(hamiltonian, 1.0, 4)), exact) <= bound < 1e-2
    assert distance(cfqm.exact_evolution(hamiltonian, 1.0), exact) < 1e-9


@pytest.mark.parametrize(
    ("table", "framework"),
    [(table, name) for table in TABLES for name in ("autograd", "torch")] + [("weak", "jit")],
)
def test_an_object_that_is_a_key_trains(table, framework):
    assert_gradient(functools.partial(keyed, table), 1.0, framework)


def test_params_that_the_function_also_holds_stay_one_object():
    def function(amp):
        q = Qubit(amp)
        gain = {q: 2.0}
        return checksum([[X(0), lambda p, t: gain.get(p, 1.0) * p.amp]], params=q)

    assert function(0.7) == pytest.approx(checksum([[X(0), 1.4]]))
    assert gradient(function, 0.7, "autograd") == pytest.approx(function(1.0))


class Cyclic:
    def __init__(self, a):
        self.a = a
        self.envelope = lambda t: self.a

    def __call__(self, t):
        return qml.dot([self.envelope(t), 0.7], [X(0), Z(0)])


@pytest.mark.parametrize("framework", ["autograd", "torch"])
def test_an_object_that_holds_itself_has_its_gradient(framework):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(a):
        cfqm.CFQMEvolution(Cyclic(a), 2.0, 4, scheme="split4")
        return qml.expval(Z(0))

    expected = central_difference(lambda a: circuit(float(a)), 1.0)
    assert gradient(circuit, 1.0, framework) == pytest.approx(expected, abs=1e-7)
    assert expected == pytest.approx(1.8009, abs=1e-3)


def through_a_parent(a):
    parent = types.SimpleNamespace(a=a, children=[])
    parent.children.append(types.SimpleNamespace(parent=parent))
    return lambda t: dotted(parent.children[0].parent.a, t)


def by_recursion(a):
    def value(depth):
        return value(depth - 1) if depth else a

    return lambda t: dotted(value(2), t)


def with_super(a):
    class Base:
        def value(self):
            return a

    class Model(Base):
        def value(self):
            return super(Model, self).value() * a  # noqa: UP008

        def __call__(self, t):
            assert type(self) is Model
            return dotted(super().value(), t) + self.value() * t * X(0)

    return Model()


def in_a_cached_property(a):
    class Model:
        value = functools.cached_property(lambda self: a)

    model = Model()
    return lambda t: dotted(model.value, t)


def in_a_warm_cache(a):
    value = functools.cache(lambda: a)
    value()
    return lambda t: dotted(value(), t)


def behind_much_data(a):
    history = [[0.5] * 1000 for _ in range(60)] + [[0.5] * 50_000 + [[a]]]
    return lambda t: dotted(history[-1][-1][0], t)


def far_down_a_chain(a):
    chain = functools.reduce(lambda rest, _: [rest], range(2000), a)
    return lambda t: dotted(functools.reduce(lambda rest, _: rest[0], range(2000), chain), t)


def held_by(holder, read):
    return lambda t: dotted(read(holder), t)


Pair = collections.namedtuple("Pair", ["a", "b"])
PLACES = {
    "parent": through_a_parent,
    "recursion": by_recursion,
    "super": with_super,
    "cached property": in_a_cached_property,
    "warm cache": in_a_warm_cache,
    "much data": behind_much_data,
    "chain": far_down_a_chain,
    "named tuple": lambda a: held_by(Pair(a, 0), lambda pair: pair.a),
    "default": lambda a: held_by(collections.defaultdict(lambda: a), lambda table: table[0]),
    "ordered": lambda a: held_by(collections.OrderedDict(a=a), lambda table: table["a"]),
    "user dict": lambda a: held_by(collections.UserDict(a=a), lambda table: table["a"]),
    "frozen set": lambda a: held_by(frozenset([Qubit(a)]), lambda s: next(iter(s)).amp),
    "jax partial": lambda a: jax.tree_util.Partial(dotted, a),
}


@pytest.mark.parametrize("framework", ["autograd", "torch"])
@pytest.mark.parametrize("place", PLACES)
def test_a_value_of_one_is_found(place, framework):
    assert_gradient(PLACES[place], 1.0, framework)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package as ``pip install --target`` leaves it, beside a module of the user's."""
    (tmp_path / "labkit").mkdir()
    (tmp_path / "labkit/__init__.py").write_text(
        "value = None\n"
        "def current():\n    return value\n"
        "class Pulse:\n    def __init__(self, a):\n        self.a = a\n"
    )
    (tmp_path / "labkit-1.dist-info").mkdir()
    (tmp_path / "labkit-1.dist-info/RECORD").write_text("labkit/__init__.py,,\n")
    (tmp_path / "my_settings.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("labkit"), importlib.import_module("my_settings")
    del sys.modules["labkit"], sys.modules["my_settings"]


def test_a_package_is_left_alone_wherever_it_is_installed(installed):
    labkit, settings = installed
    labkit.value = settings.value = qml.numpy.array(1.0)
    assert not any(map(is_users, [labkit, labkit.current, labkit.Pulse]))
    assert Holdings([labkit, labkit.current, labkit.Pulse], (), QUICK).tensors == []
    assert len(Holdings(settings, (), QUICK).tensors) == 1
    assert_gradient(lambda a: held_by(labkit.Pulse(a), lambda pulse: pulse.a), 1.0, "autograd")


@pytest.mark.parametrize("framework", ["autograd", "jax", "torch"])
@pytest.mark.parametrize("place", ["package", "cache", "weak reference"])
def test_a_value_out_of_reach_trains_or_says_that_it_does_not(place, framework, installed):
    alive = []

    def build(a):
        installed[0].value = a
        alive.append(Qubit(a))
        cached = functools.cache(installed[0].current)
        cached()
        weak = weakref.ref(alive[-1])
        read = {"package": installed[0].current, "cache": cached}.get(place, lambda: weak().amp)
        return lambda t: dotted(read(), t) + a * t * Z(0)

    assert_gradient(build, 0.9, framework)
    with pytest.warns(UserWarning, match=r"gradient is lost: qml\.dot"):
        gradient(lambda a: checksum(build(a)), 1.0, framework)
    assert sys.getprofile() is None


def test_a_tensor_out_of_reach_that_math_cuts_is_reported(installed):
    labkit = installed[0]
    labkit.value = torch.tensor(0.3, requires_grad=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        checksum([Z(0), [X(0), lambda t: math.cos(labkit.value) * t]])
    assert any("gradient is lost: a trainable tensor" in str(each.message) for each in caught)


class Hostile(type):
    def __getattribute__(cls, name):
        raise RuntimeError(name)


class Touchy:
    touched = 0

    def __getattribute__(self, name):
        Touchy.touched += 1
        raise RuntimeError(name)


def test_odd_objects_are_neither_touched_nor_a_reason_to_fail():
    numba = pytest.importorskip("numba")
    stale = []
    jax.jit(stale.append)(1.0)
    odd = [Touchy(), Hostile("Odd", (), {}), numba.vectorize, logging.getLogger(), sys, stale]

    def build(a):
        return lambda t: dotted(a, t) if odd else None

    assert_gradient(build, 1.0, "autograd")
    assert Touchy.touched == 0


def test_a_function_compiled_by_numba(monkeypatch):
    numba = pytest.importorskip("numba")
    monkeypatch.setattr(numba.config, "DISABLE_JIT", False)
    f = numba.njit(lambda t: np.cos(2 * t))
    assert checksum([Z(0), [X(0), f]]) == pytest.approx(checksum([Z(0), [X(0), f.py_func]]))
    assert f.signatures


def test_a_copy_does_not_close_what_the_original_uses():
    closed = []

    class Instrument(Qubit):
        def __del__(self):
            closed.append(self.amp)

    instrument = Instrument(qml.numpy.array(0.7))
    checksum([Z(0), [X(0), lambda t: instrument.amp * t]])
    assert closed == []


@pytest.mark.parametrize("cosine", [np.cos, math.cos])
def test_with_nothing_trainable_the_users_own_object_is_called(cosine):
    class Experiment:
        def __init__(self):
            self.w, self.memo, self.table = 2.0, {}, np.ones(3)

        def drive(self, t):
            callers.add(id(self))
            return cosine(self.w * t)

    callers, experiment = set(), Experiment()
    checksum([Z(0), [X(0), experiment.drive]])
    assert callers == {id(experiment)}


def test_the_search_does_not_grow_with_the_data_beside_a_value():
    def met(rows):
        history = [[types.SimpleNamespace(x=0.5) for _ in range(100)] for _ in range(rows)]
        e = types.SimpleNamespace(history=history, w=qml.numpy.array(2.0))
        holdings = Holdings(lambda t: np.cos(e.w * t), (), QUICK)
        assert holdings.tensors == [e.w]
        return len(holdings.items)

    assert met(1000) <= met(100) < 500


def test_a_gradient_leaves_the_users_objects_as_they_were():
    def function(a):
        model = Cyclic(a)
        model.memo = {}
        before = dict(vars(model))
        result = checksum(lambda t: model.memo.setdefault("op", model(t)))
        assert model.memo == {}
        assert all(vars(model)[name] is value for name, value in before.items())
        return result

    assert gradient(function, 1.0, "autograd") != 0


@pytest.mark.parametrize("seed", range(25))
def test_a_copy_of_a_random_graph_has_its_shape(seed):
    random = np.random.default_rng(seed)
    leaf, other = qml.numpy.array(0.5), np.array(0.25)
    kinds = [list, dict, collections.deque, types.SimpleNamespace]
    nodes = [kinds[kind]() for kind in random.integers(4, size=7)]
    pool = [leaf, *nodes, (nodes[0], leaf), (nodes[1],)]

    def parts(node):
        entries = vars(node) if isinstance(node, types.SimpleNamespace) else node
        return list(entries.values() if isinstance(entries, dict) else entries)

    for node in nodes:
        for index, choice in enumerate(random.integers(len(pool), size=2)):
            if isinstance(node, list | collections.deque):
                node.append(pool[choice])
            else:
                (node if isinstance(node, dict) else vars(node))[f"p{index}"] = pool[choice]
    before = [[*map(id, parts(node))] for node in nodes]
    copy, _ = Holdings(nodes, (), QUICK).swapped(lambda _: other)

    images, pending = {}, [(nodes, copy)]
    while pending:
        old, new = pending.pop()
        if old is leaf:
            assert new is other
        elif id(old) not in images:
            images[id(old)] = new
            assert type(new) is type(old)
            pending += zip(parts(old), parts(new), strict=True)
        else:
            assert images[id(old)] is new
    assert [[*map(id, parts(node))] for node in nodes] == before
