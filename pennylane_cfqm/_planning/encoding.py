"""A plan as the values of JSON, and back. docs/reference.md describes the fields.

Nothing read is trusted: whatever ``decoded`` returns is a circuit that can be built and counted.
"""

import math
import numbers
import re
import reprlib
from collections.abc import Hashable
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from .._circuit.layers.pairs.colours import check_disjoint, couplings, pairable
from .._circuit.layers.pairs.compile import MAX_OVERSHOOT
from .._circuit.layers.pairs.layout import PairLayout
from .._circuit.layers.words import WordLayout
from .._circuit.layout import Layout
from .._common.checks import one_of
from .._common.error_bound import ErrorBound
from .._common.pauli import Fourier, Word, conflicts
from .._common.types import FloatArray
from .._schemes.catalogue import catalogue
from .._schemes.scheme import Scheme
from .blueprint import MEASURES, Blueprint, Row
from .cost import Cost
from .repeated import Repeated
from .request import LAYERS, METHODS

Fields = dict[str, Any]
Kind = TypeVar("Kind")

# A word takes two bits for each wire, so this many words times wires take 250 MB.
MAX_WORD_BITS = 10**9
# Doubles count exactly up to here.
MAX_WHOLE = 2**53
_WORD = re.compile(r"([XYZ]\d{1,9}(?: [XYZ]\d{1,9})*)(?: in (QFT|IQFT)((?: \d{1,9})+))?", re.ASCII)


def encoded(plan: Blueprint) -> Fields:
    layout = plan.layout
    assert isinstance(layout, WordLayout | PairLayout)
    singles, cuts = (layout.singles, layout.cuts) if isinstance(layout, PairLayout) else ((), b"")
    _check_size(len(layout.words + plan.dropped + plan.dormant), len(plan.wires))
    return {
        "bound": {"certified": bool(plan.bound.certified), "parts": plan.bound.parts},
        "error_of": plan.measure,
        "method": plan.method,
        "cost": plan.cost.field,
        "gates": plan.cost.gates,
        "layers": layout.layers,
        "scheme": _scheme_fields(layout.scheme),
        "wires": [_label_value(wire) for wire in plan.wires],
        "groups": [list(map(_word_text, group)) for group in layout.groups],
        "singles": list(map(_word_text, singles)),
        "phase": layout.phase,
        "dropped": list(map(_word_text, plan.dropped)),
        "dropped_size": plan.dropped_size,
        "dormant": list(map(_word_text, plan.dormant)),
        "corners": plan.corners.tolist(),
        "grid": _grid_fields(plan.grid),
        "compared": [asdict(row) for row in plan.compared],
        "cuts": np.frombuffer(cuts).tolist(),
    }


def decoded(fields: Fields) -> Blueprint:
    wires = tuple(map(_label, _field(fields, "wires", list)))
    if len(set(wires)) < len(wires):
        raise ValueError("wires holds a label twice")
    lists = [_checked(group, "a group", list) for group in _field(fields, "groups", list)]
    lists += [_field(fields, key, list) for key in ("singles", "dropped", "dormant")]
    _check_size(sum(map(len, lists)), len(wires))
    *groups, singles, dropped, dormant = (
        tuple(_word(text, len(wires)) for text in part) for part in lists
    )
    if len({*singles, *dropped, *dormant}.union(*groups)) < sum(map(len, lists)):
        raise ValueError("it holds a word twice")
    cost = Cost.named(_field(fields, "cost", str))
    if _field(fields, "gates", str) != cost.gates:
        raise ValueError(f"gates must be {cost.gates!r} for its cost")
    corners = _times(fields, "corners")
    rows = tuple(_row(_checked(row, "a row", dict)) for row in _field(fields, "compared", list))
    if not rows:
        raise ValueError("compared must begin with the plan itself")
    return Blueprint(
        _layout(fields, tuple(groups), singles),
        wires,
        corners,
        _grid(_field(fields, "grid", dict), corners),
        dropped,
        _field(fields, "dropped_size", float),
        _bound(_field(fields, "bound", dict)),
        cost,
        one_of(_field(fields, "method", str), "method", METHODS),
        one_of(_field(fields, "error_of", str), "error_of", MEASURES),
        rows,
        dormant,
    )


def whole(fields: Fields, key: str, least: int = 0, most: int | None = MAX_WHOLE) -> int:
    value = _field(fields, key, int)
    if value < least or (most is not None and value > most):
        raise ValueError(f"{key} is out of range")
    return value


def _field(fields: Fields, key: str, kind: type[Kind]) -> Kind:
    if key not in fields:
        raise ValueError(f"it lacks the field {key!r}")
    return _checked(fields[key], key, kind)


def _checked(value: object, name: str, kind: type[Kind]) -> Kind:
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind:
        raise ValueError(f"{name} must be of type {kind.__name__}, got {reprlib.repr(value)}")
    return value


def _check_size(words: int, wires: int) -> None:
    if words * wires > MAX_WORD_BITS:
        raise ValueError(f"{words:,} words on {wires:,} wires are too large for a plan's file.")


def _label_value(wire: Hashable) -> Any:
    if isinstance(wire, tuple):
        return list(map(_label_value, wire))
    if isinstance(wire, str):
        return str(wire)
    if isinstance(wire, numbers.Integral) and not isinstance(wire, bool):
        return int(wire)
    raise ValueError(
        f"Cannot save the wire label {wire!r}. Use integers, strings, or tuples of those."
    )


def _label(value: object) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_label, value))
    return value if isinstance(value, str) else _checked(value, "a wire label", int)


def _word_text(word: Word) -> str:
    text = " ".join(map("{}{}".format, word.letters, word.positions))
    if word.frame is None:
        return text
    transform = "IQFT" if word.frame.inverse else "QFT"
    return f"{text} in {transform} {' '.join(map(str, word.frame.positions))}"


def _word(text: object, width: int) -> Word:
    match = _WORD.fullmatch(_checked(text, "a word", str))
    if match is None:
        raise ValueError(f"{reprlib.repr(text)} is no Pauli word")
    factors, register = match[1].split(), tuple(map(int, (match[3] or "").split()))
    letters = {int(factor[1:]): factor[0] for factor in factors}
    repeated = len(letters) < len(factors) or len(set(register)) < len(register)
    if repeated or max([*letters, *register]) >= width:
        raise ValueError(f"{reprlib.repr(text)} names a wire twice, or one that the plan lacks")
    word = Word.from_letters(letters)
    return word._replace(frame=Fourier(register, match[2] == "IQFT")) if register else word


def _scheme_fields(scheme: Scheme) -> Fields:
    fields = {"name": scheme.name, "nodes": len(scheme.nodes)}
    known = catalogue().get(scheme.name)
    if (
        known
        and (type(known), known._table) == (type(scheme), scheme._table)
        and not scheme._residual
    ):
        return fields
    return fields | {"order": scheme.order, "x": scheme.x.tolist()}


def _scheme(fields: Fields) -> Scheme:
    name = _field(fields, "name", str)
    if "x" in fields:
        rows = [_checked(row, "a row of x", list) for row in _field(fields, "x", list)]
        if len({len(row) for row in rows}) != 1:
            raise ValueError("x must be a rectangular table")
        table = [[_checked(entry, "an entry of x", float) for entry in row] for row in rows]
        scheme = Scheme.from_table(table, whole(fields, "order"), name)
    elif name in catalogue():
        scheme = catalogue()[name]
    else:
        raise ValueError(
            f"its scheme {reprlib.repr(name)} is unknown, and may be of a newer release"
        )
    nodes = whole(fields, "nodes")
    return scheme if nodes == len(scheme.nodes) else scheme.with_nodes(nodes)


def _layout(
    fields: Fields, groups: tuple[tuple[Word, ...], ...], singles: tuple[Word, ...]
) -> Layout:
    scheme, phase = _scheme(_field(fields, "scheme", dict)), _field(fields, "phase", bool)
    layers = one_of(_field(fields, "layers", str), "layers", LAYERS)
    if not all(groups) or len(groups) > (scheme._max_groups or len(groups)):
        raise ValueError("it has an empty group, or more groups than its scheme takes")
    if layers == "words":
        if singles or any(conflicts(group).nnz for group in groups):
            raise ValueError("its words do not form commuting groups")
        return WordLayout(scheme, groups, phase)
    coupled = tuple(word for group in groups for word in group)
    words = coupled + singles
    if not words or not pairable(words) or couplings(words) != coupled:
        raise ValueError("its groups must hold words on two wires, and singles those on one")
    check_disjoint(groups, _word_text)
    cuts = np.sort(_times(fields, "cuts")).tobytes() if _field(fields, "cuts", list) else b""
    layout = PairLayout(scheme, groups, singles, phase, layers == "frame", cuts=cuts)
    if layout.clocks.overshoot > MAX_OVERSHOOT:
        raise ValueError("its scheme does not suit exact pairs")
    return layout


def _times(fields: Fields, key: str) -> FloatArray:
    """Finite times in strict order, or the two ends of an interval of no length."""
    times = np.array([_checked(t, f"a time in {key}", float) for t in _field(fields, key, list)])
    if len(times) < 2 or not math.isfinite(float(times.max()) - float(times.min())):
        raise ValueError(f"{key} must hold at least two times, all finite")
    signs = np.unique(np.sign(np.diff(times)))
    if len(signs) > 1 or (signs[0] == 0 and len(times) > 2):
        raise ValueError(f"{key} must be in strict order")
    return times


def _grid_fields(grid: int | FloatArray | Repeated) -> Fields:
    if isinstance(grid, Repeated):
        return {"period": grid.period, "edges": grid.block.tolist()}
    return {"steps": grid} if isinstance(grid, int) else {"edges": grid.tolist()}


def _grid(fields: Fields, corners: FloatArray) -> int | FloatArray | Repeated:
    if "steps" in fields:
        return whole(fields, "steps", least=len(corners) - 1)
    edges, (start, stop) = _times(fields, "edges"), corners[[0, -1]].tolist()
    if "period" not in fields:
        if edges[0] != start or edges[-1] != stop:
            raise ValueError("edges must run from the first corner to the last")
        return edges
    grid = Repeated(edges, _field(fields, "period", float), stop)
    inside = edges[0] == start and min(start, stop) <= edges[-1] <= max(start, stop)
    if not (inside and grid.slack < grid.period <= 2 * abs(edges[-1] - start)) or (
        abs(edges[-1] - start - grid.span) > grid.slack
    ):
        raise ValueError("edges must span whole periods from the first corner")
    return grid


def _bound(fields: Fields) -> ErrorBound:
    parts = {
        name: _checked(part, "a part of the bound", float)
        for name, part in _field(fields, "parts", dict).items()
    }
    if not all(part >= 0 for part in parts.values()):
        raise ValueError("the parts of the bound must not be negative")
    return ErrorBound(parts, _field(fields, "certified", bool))


def _row(fields: Fields) -> Row:
    return Row(
        _field(fields, "scheme", str),
        whole(fields, "order"),
        one_of(_field(fields, "layers", str), "layers", LAYERS),
        whole(fields, "groups"),
        whole(fields, "steps", most=None),
        whole(fields, "count", most=None),
        None if fields.get("bound") is None else _field(fields, "bound", float),
        one_of(_field(fields, "mark", str), "mark", ("", "~", ">")),
    )
