"""The performance profile of Dolan and Moré: how often each config is near the quickest."""

import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from cvrp_pyomo.bench.jobs import JobResult, by_file
from cvrp_pyomo.common.escape import plain

SHORTEST = 0.01
"""Seconds. Quicker solves tie, since their differences are noise."""


def ratios(rows: Sequence[JobResult], labels: Sequence[str]) -> dict[str, list[float]]:
    """Each config's time over the quickest proof of the instance; infinite without a proof.

    An instance counts once every config has had its turn, unless none could read it.
    """
    found: dict[str, list[float]] = {label: [] for label in labels}
    for group in by_file(rows).values():
        failures = {row.failure for row in group.values()}
        if len(group) < len(labels) or "interrupted" in failures or failures == {"input"}:
            continue
        times = {
            label: max(row.seconds or 0, SHORTEST) for label, row in group.items() if row.proved
        }
        for label in labels:
            found[label].append(times[label] / min(times.values()) if label in times else math.inf)
    return found


def draw(rows: Sequence[JobResult], labels: Sequence[str], file: Path) -> None:
    from matplotlib.ticker import NullFormatter, PercentFormatter

    from cvrp_pyomo.views.report.drawing import new_figure

    found = ratios(rows, labels)
    count = len(found[labels[0]])
    proved = {label: sorted(filter(math.isfinite, found[label])) for label in labels}
    end = max([2.0, *(one[-1] for one in proved.values() if one)]) ** 1.08

    figure = new_figure(7, 4.5)
    axes = figure.add_subplot()
    lines, names = [], []
    for (label, steps), dashes in zip(proved.items(), cycle(["-", "--", "-.", ":"])):
        factors = sorted({1.0, *steps, end})
        shares = [sum(step <= factor for step in steps) / max(count, 1) for factor in factors]
        lines += axes.step(factors, shares, where="post", linestyle=dashes, linewidth=2)
        names.append(f"{plain(label)} ({len(steps)} proved)")
    axes.set_xscale("log", base=2)
    axes.set(
        xlim=(1, end),
        ylim=(-0.02, 1.02),
        title=f"Performance profile over {count} instance{'s' * (count != 1)}",
        xlabel="Time, as a multiple of the quickest config's",
        ylabel="Instances proved within that time",
    )
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    legend = figure.legend(lines, names, loc="outside lower center", ncols=3, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.write(file)
