"""A plan as text and as HTML."""

import html
from collections.abc import Sequence

from .._circuit.resources import Resources
from .._common.pauli import Word
from .._reading.model import describe
from .blueprint import Blueprint
from .repeated import Repeated

# The most groups, and words of a group, that are listed.
SHOWN = 4


def as_text(plan: Blueprint, resources: Resources) -> str:
    rows = _table(plan)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join([_headline(plan), _counts(resources), *table, *_notes(plan)])


def as_html(plan: Blueprint, resources: Resources) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    header, *rows = _table(plan)
    body = "".join(line(row, "td") for row in rows)
    notes = html.escape("\n".join(_notes(plan)))
    return (
        f"<p><b>{html.escape(_headline(plan))}</b><br>{_counts(resources)}</p><table>"
        f"<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table><pre>{notes}</pre>"
    )


def _headline(plan: Blueprint) -> str:
    spacing = {int: "equal", Repeated: "repeating"}.get(type(plan.grid), "uneven")
    steps = "step" if plan.steps == 1 else "steps"
    layers = {"words": "", "pairs": " on pairs", "frame": " on pairs in a frame"}
    error = "error" if plan.measure == "propagator" else f"error of the {plan.measure}"
    promise = "certified" if plan.bound.certified else "an estimate, not certified"
    if plan.method == "simulation" and plan.bound.certified:
        promise += " by simulation"
    return (
        f"Plan: {plan.steps:,} {spacing} {steps} of {plan.compared[0].scheme}"
        f"{layers[plan.layout.layers]}, {error} ≤ {float(plan.bound):.3g} ({promise})"
    )


def _counts(resources: Resources) -> str:
    return (
        f"{resources.rotations:,} rotations, {resources.two_qubit_gates:,} CNOTs in a depth of "
        f"{resources.two_qubit_depth:,}, or {resources.two_qubit_rotations:,} two-qubit rotations"
    )


def _table(plan: Blueprint) -> list[list[str]]:
    """The header and the rows. The kind of layer is left out if all are words."""
    table = [["scheme", "layers", "order", "groups", "steps", plan.cost.label, "bound"]]
    for row in plan.compared:
        counts = [f"{row.mark}{count:,}" for count in (row.steps, row.count)]
        bound = "" if row.bound is None else f"{row.bound:.2e}"
        table.append([row.scheme, row.layers, str(row.order), str(row.groups), *counts, bound])
    if all(row.layers == "words" for row in plan.compared):
        return [[scheme, *rest] for scheme, _, *rest in table]
    return table


def _notes(plan: Blueprint) -> list[str]:
    groups = plan.layout.groups
    notes = [f"group {index}: {_listed(group, plan)}" for index, group in enumerate(groups[:SHOWN])]
    if len(groups) > SHOWN:
        notes.append(f"and {len(groups) - SHOWN} more groups")
    if isinstance(grid := plan.grid, Repeated):
        notes.append(
            f"H has the period {grid.period:.6g}, and every {grid.periods:,} of them repeat the "
            f"same {len(grid.block) - 1:,} steps"
        )
    if plan.dropped:
        notes.append(f"dropped, and counted in the bound: {_listed(plan.dropped, plan)}")
    if plan.says_nothing:
        notes.append(uninformative(plan))
    return notes


def uninformative(plan: Blueprint) -> str:
    advice = (
        "Give state=, and observables=, for the error of what is measured, which may be far less."
        if plan.measure == "propagator"
        else "Allow more gates, or give observables=, whose error may be far less."
    )
    return f"A bound of {float(plan.bound):.3g} says nothing about this circuit. {advice}"


def _listed(words: Sequence[Word], plan: Blueprint) -> str:
    text = ", ".join(describe(word, plan.wires) for word in words[:SHOWN])
    return f"{text}, and {len(words) - SHOWN} more" if len(words) > SHOWN else text
