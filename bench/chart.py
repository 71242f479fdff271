"""`python -m bench.chart` draws the latest comparisons into the manual."""

import json

from matplotlib import rcParams
from matplotlib.figure import Figure

from bench.report import RESULTS
from harness.versions import ROOT

rcParams.update({"font.size": 9})
results = sorted(json.loads(RESULTS.read_text()).items())
figure = Figure(figsize=(11.5, 5.4), layout="constrained")
for axes, (title, rates) in zip(figure.subplots(3, 2).flat, results, strict=True):
    names = sorted(rates, key=rates.get)
    colours = ["#0969da" if name.startswith("Crossdock") else "#afb8c1" for name in names]
    bars = axes.barh(names, [rates[name] for name in names], color=colours)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
    axes.set(xticks=[], xlim=(0, max(rates.values()) * 1.15), frame_on=False)
    axes.tick_params(length=0)
figure.savefig(ROOT / "docs/images/performance.png", dpi=110)
