"""Saving and loading plans."""

import copy
import functools
import json
import os
import random
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_cfqm as cfqm
from pennylane_cfqm._planning import storage
from tests.planning.helpers import unitary_by_device
from tests.systems import distance

SAMPLES = Path(__file__).parent / "samples"
GRID = cfqm.Grid(range(2), -2, 2)
OWN_TABLE = cfqm.Scheme.from_table(cfqm.get_scheme("CF4:3").x.round(11), name="split4")


def labelled(t):
    words = [Z(1) @ Z("1"), X("1"), Y("é\n<b>"), X([(0, "x")]), qml.I(1)]
    return qml.dot([0.4, np.exp(-9 * t * t), 0.2, np.cos(t), t], words)


def particle(t):
    return GRID.kinetic() + GRID.potential(lambda x: x * np.cos(t))


def chain(t):
    words = [Z("a") @ Z(1), X(1) @ X(2), Z(2) @ Z("a"), Y("a"), Z(2)]
    return qml.dot([0.3, 0.2, 1e-9, np.cos(7 * t), 0.5], words)


CASES = {
    "labels": (labelled, (-1, 2), {"scheme": "split4", "breakpoints": [0.1]}),
    "backwards": (labelled, (1, 0), {"scheme": "suzuki4"}),
    "own table": (labelled, 1, {"scheme": OWN_TABLE.with_nodes(4)}),
    "more nodes": (labelled, 1, {"scheme": cfqm.get_scheme("MO4").with_nodes(5)}),
    "Fourier": (particle, 1, {"scheme": "GS6-4"}),
    "frame": (chain, 1, {"layers": "frame", "scheme": "MO6", "cost": "two_qubit_depth"}),
    "periodic pairs": (
        chain,
        40.2,
        {"layers": "pairs", "scheme": "MO4", "cost": "two_qubit_gates"},
    ),
    "no time": (labelled, 0, {}),
}


@functools.cache
def planned(name):
    hamiltonian, time, options = CASES[name]
    return cfqm.plan(hamiltonian, time, 1e-4, **options)


@pytest.fixture
def path(tmp_path):
    planned("labels").save(tmp_path / "plan.json")
    return tmp_path / "plan.json"


@pytest.mark.parametrize("name", CASES)
def test_a_loaded_plan_is_the_same_bit_for_bit(name, tmp_path):
    hamiltonian, time, _ = CASES[name]
    plan = planned(name)
    plan.save(str(tmp_path / "plan.json"))
    loaded = cfqm.Plan.load(tmp_path / "plan.json")
    ours, theirs = (cfqm.CFQMEvolution(hamiltonian, time, plan=p) for p in (plan, loaded))
    assert ours.hyperparameters == theirs.hyperparameters
    assert ours.wires == theirs.wires
    assert ours.data[0].tobytes() == theirs.data[0].tobytes()
    assert (loaded.bound, loaded.bound.parts) == (plan.bound, plan.bound.parts)
    assert astuple(loaded.resources) == astuple(plan.resources)
    assert (str(loaded), loaded.groups) == (str(plan), plan.groups)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_files_of_every_version_still_load_and_meet_their_bounds(sample):
    hamiltonian, time, _ = CASES[sample.stem.partition("-")[2].replace("_", " ")]
    plan = cfqm.Plan.load(sample)
    op = cfqm.CFQMEvolution(hamiltonian, time, plan=plan)
    exact = cfqm.exact_evolution(hamiltonian, time, wire_order=op.wires)
    assert distance(unitary_by_device(op), exact) <= plan.bound <= 1e-4
    assert plan.steps == op.steps == json.loads(sample.read_text())["compared"][0]["steps"]


def with_whole_numbers(text):
    number = lambda x: int(float(x)) if float(x).is_integer() else float(x)  # noqa: E731
    return json.dumps(json.loads(text, parse_float=number), sort_keys=True, ensure_ascii=False)


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: with_whole_numbers(text).encode(),
    ],
)
def test_an_editor_may_save_it_again(path, resaved):
    before = str(cfqm.Plan.load(path))
    path.write_bytes(resaved(path.read_text()))
    assert str(cfqm.Plan.load(path)) == before


@pytest.mark.parametrize(
    ("spoiled", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[1]", "not a plan"),
        (lambda text: "[" * 10**5, "nested too deeply"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2, which is newer"),
        (lambda text: text.replace('"split4"', '"MO4"'), "changed since it was saved"),
        (lambda text: text + " " * storage.MAX_BYTES, "too large"),
    ],
)
def test_a_spoiled_file_is_refused_with_the_cause(path, spoiled, message):
    path.write_text(spoiled(path.read_text()))
    with pytest.raises(ValueError, match=message):
        cfqm.Plan.load(path)


def test_a_failed_save_leaves_the_old_file_whole(path, monkeypatch):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"wire label 0\.5"):
        cfqm.plan([X(0.5)], 1, 1e-3).save(path)

    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        planned("backwards").save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


ODD_VALUES = [
    *(None, True, -1, 0, 1, 3, 2**53, 10**400, 0.5, -1e308, 1e308, np.inf, np.nan),
    *("", "X0", "X9", "Z0 Z0", "X0 Z1 Y2", "Z0 in QFT 0 1", "pairs", "frame", "words", "GS6-4"),
    *([], {}, [[]], ["X0"], [0, 0], {"steps": 10**9}, {"x": [[1]]}),
]


def mutate(fields, rng):
    """Replace, remove or repeat one value somewhere."""
    holder, key = fields, rng.choice(list(fields))
    while isinstance(holder[key], list | dict) and holder[key] and rng.random() < 0.8:
        holder = holder[key]
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    if rng.random() < 0.2:
        del holder[key]
    elif isinstance(holder, list) and rng.random() < 0.2:
        holder.append(holder[key])
    else:
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))


@pytest.mark.parametrize("name", ["own table", "Fourier", "frame", "periodic pairs"])
def test_fuzzed_files_load_into_working_plans_or_raise_value_errors(name, tmp_path):
    path, rng, loaded = tmp_path / "plan.json", random.Random(name), 0
    planned(name).save(path)
    content = path.read_bytes()
    for _ in range(120):
        fields = json.loads(content)
        mutate(fields, rng)
        # The checksum would stop all of these at the door.
        path.write_text(json.dumps(fields | {"checksum": storage.checksum(fields)}))
        try:
            plan = cfqm.Plan.load(path)
        except ValueError:
            continue
        loaded += 1
        assert str(plan).startswith("Plan") and plan.resources.rotations >= 0
    assert 0 < loaded < 60
    for _ in range(40):
        damaged = bytearray(content)
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        path.write_bytes(damaged)
        try:
            plan = cfqm.Plan.load(path)
        except ValueError:
            continue
        assert plan.bound == planned(name).bound
