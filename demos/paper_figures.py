"""Draw the numerical figures of arXiv:2403.13889, and check what the paper reads from them.

Usage: python demos/paper_figures.py [directory]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pennylane_cfqm import get_scheme, paper

SPINS, TIME, ERROR = 128, 1024, 1e-3
SIZES = [int(2 ** (i / 2)) for i in range(5, 29)]
ERRORS = 2.0 ** -np.arange(6, 22)
BY_ORDER = {4: ["CF4:2", "CF4:3", "GS6-4"], 6: ["CF6:5", "CF6:6", "GS10-6"]}
TROTTERISED = ["CF4:2", "CF4:3", "CF6:5", "CF6:6"]
COLOURS = {name: f"C{i}" for i, name in enumerate([*BY_ORDER[4], *BY_ORDER[6], "CF2:1"])}


def check(holds, claim):
    if not holds:
        raise SystemExit(f"Check failed: {claim}")


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def panels(count, width=4.4, **options):
    figure = Figure(figsize=(width * count, 3.5), layout="constrained")
    return figure, figure.subplots(1, count, sharey=True, **options)


def cost_figure(x, problems, label, title):
    """Plot costs at orders 4 and 6. Returns the figure, and the curves by (name, nodes)."""
    figure, axes = panels(2)
    curves = {}
    for ax, (order, names) in zip(axes, BY_ORDER.items(), strict=True):
        curves["Suzuki", order] = [paper.suzuki_cost(order, *problem[:2]) for problem in problems]
        ax.loglog(x, curves["Suzuki", order], "k--", label="Suzuki")
        for name in names:
            # The paper's text has s nodes, and the code published with it has 2s.
            for nodes, style, legend in [(order // 2, "-", name), (order, ":", None)]:
                scheme = get_scheme(name).with_nodes(nodes)
                curves[name, nodes] = [paper.cost(scheme, *problem) for problem in problems]
                ax.loglog(x, curves[name, nodes], style, color=COLOURS[name], label=legend)
        ax.plot([], [], ":", color="grey", label="with 2s nodes")
        ax.set(xlabel=label, title=f"Order {order}, {title}")
        ax.legend(fontsize="small")
    axes[0].set_ylabel("Exponentials")
    return figure, curves


def check_slopes(curves, x, offset, title):
    """Check that the last curves grow as x^(offset + 1/2s), or as Proposition 3 allows."""
    print(f"\n{title:<20}{'paper':>8}{'2s nodes':>10}{'s nodes':>9}")
    for order, names in BY_ORDER.items():
        expected, s = offset + 1 / order, order // 2
        for name in ["Suzuki", *names]:
            # The asymptote shows at the end of the range, where the steps are shortest.
            many = slope(x[-5:], curves[name, order][-5:])
            few = slope(x[-5:], curves.get((name, s), curves[name, order])[-5:])
            print(f"{name:<20}{expected:8.3f}{many:10.3f}{few:9.3f}")
            check(abs(many - expected) < 0.01, f"{title}, {name}, 2s nodes")
            check(expected - 0.01 < few < offset + 1 / (s + 1), f"{title}, {name}, s nodes")


def cost_against_time():
    problems = [(time, ERROR, SPINS) for time in SIZES]
    figure, curves = cost_figure(SIZES, problems, "Time T", f"n = {SPINS}, ε = {ERROR:g}")
    check_slopes(curves, SIZES, 1, "Slope against T")
    return figure


def cost_against_error():
    problems = [(TIME, error, SPINS) for error in ERRORS]
    figure, curves = cost_figure(ERRORS, problems, "Error ε", f"n = {SPINS}, T = {TIME}")
    check_slopes(curves, 1 / ERRORS, 0, "Slope against 1/ε")
    return figure


def cost_against_size():
    problems = [(n, ERROR, n) for n in SIZES]
    figure, curves = cost_figure(SIZES, problems, "T = n", f"ε = {ERROR:g}")
    print(f"\n{'Slope at T = n':<20}{'small n':>8}{'large n':>10}")
    for name in TROTTERISED:
        order = get_scheme(name).order
        costs = curves[name, order]
        early, late = slope(SIZES[:3], costs[:3]), slope(SIZES[-3:], costs[-3:])
        print(f"{name:<20}{early:8.3f}{late:10.3f}")
        # The Trotter term alone needs n^(1/2s) steps, and the Taylor terms T^(1+1/2s).
        check(abs(early - 1 / order) < 0.01, f"{name} starts in the Trotter regime")
        check(abs(late - 1 - 1 / order) < 0.01, f"{name} ends in the Taylor regime")
    return figure


def error_shares():
    figure, axes = panels(4, width=2.5)
    print()
    for ax, name in zip(axes, TROTTERISED, strict=True):
        bounds = [
            paper.step_error(name, n / paper.required_steps(name, n, ERROR, n), n) for n in SIZES
        ]
        shares = {
            part: np.array([100 * bound.parts[part] / bound for bound in bounds])
            for part in bounds[0].parts
        }
        ax.stackplot(SIZES, *shares.values(), labels=shares, alpha=0.8)
        ax.set(xscale="log", xlabel="T = n", title=name, xlim=(SIZES[0], SIZES[-1]), ylim=(0, 100))
        trotter, taylor = shares["Trotter"], shares["Proposition 1"] + shares["Proposition 2"]
        check(trotter[0] > 90, f"Trotter error dominates {name} at small n")
        check(trotter[-1] < 1 and taylor[-1] > 50, f"Taylor error dominates {name} at large n")
        print(
            f"{name}: Taylor error passes Trotter error by n = {SIZES[np.argmax(taylor > trotter)]}"
        )
    axes[0].set_ylabel("Share of the bound (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def error_against_step():
    figure, (left, right) = panels(2, width=4.8)
    counts = np.unique(np.geomspace(4, 50_000, 50).astype(int))
    for name, colour in COLOURS.items():
        errors = np.array([paper.step_error(name, 1 / count, SPINS) for count in counts])
        per_step = paper.cost(name, 1, ERROR, SPINS) // paper.required_steps(name, 1, ERROR, SPINS)
        style = "-." if name.startswith("GS") else "-"
        left.loglog(1 / counts, errors, style, color=colour, label=name)
        right.loglog(per_step * counts, counts * errors, style, color=colour)
    left.set(xlabel="Step h", ylabel="Error bound", title=f"One step, n = {SPINS}")
    left.set(xlim=(1e-3, 1e-1), ylim=(1e-10, 1e-2))
    right.set(xlabel="Exponentials", title=f"T = 1, n = {SPINS}", xlim=(1e2, 2e5))
    figure.legend(loc="outside right center", fontsize="small")
    return figure


def compare_methods():
    costs = {name: paper.cost(name, TIME, ERROR, SPINS) for name in sorted(COLOURS)}
    costs |= {
        f"Suzuki, order {order}": paper.suzuki_cost(order, TIME, ERROR) for order in (2, 4, 6)
    }
    costs["Continuous qDRIFT"] = paper.qdrift_cost(TIME, ERROR)
    print(f"\nExponentials at n = {SPINS}, T = {TIME}, error {ERROR:g}")
    for name, count in costs.items():
        print(f"{name:<20}{count:>15,}")
    print(
        f"Dyson series, scaling only (no constant): {paper.dyson_scaling(TIME, ERROR, SPINS):.0f}"
    )
    savings = {
        name: costs[f"Suzuki, order {order}"] / costs[name]
        for order, names in BY_ORDER.items()
        for name in names
    }
    print(
        "Saving over Suzuki:", ", ".join(f"{name} {ratio:.1f}" for name, ratio in savings.items())
    )
    check(min(savings["CF4:2"], savings["GS6-4"]) > 10, "a tenfold saving at order 4")
    check(1.5 < savings["CF6:6"] < savings["CF6:5"] < 3, "about a twofold saving at order 6")


def main(directory):
    directory.mkdir(parents=True, exist_ok=True)
    compare_methods()
    for draw in (
        cost_against_time,
        cost_against_error,
        cost_against_size,
        error_shares,
        error_against_step,
    ):
        draw().savefig(directory / f"paper_{draw.__name__}.png", dpi=90)
    print(f"\nEvery check passed. The figures are in {directory}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
