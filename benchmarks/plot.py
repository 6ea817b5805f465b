"""Plot predicted against true F1, from files that the scorer wrote with --cases.

python -m benchmarks.plot exact.jsonl classic.jsonl full.jsonl docs/quality.png
"""

import json
import random
import sys
from pathlib import Path

from matplotlib.figure import Figure

*inputs, output = map(Path, sys.argv[1:])
figure, jitter = Figure(figsize=(3.4 * len(inputs), 3.6), layout="constrained"), random.Random(0)
for axes, path in zip(figure.subplots(1, len(inputs), sharey=True, squeeze=False)[0], inputs, strict=True):
    cases = [case for line in path.read_text().splitlines() if "f1" in (case := json.loads(line))]
    # Most cases lie at 0 or 1 exactly, and would hide each other.
    points = ([case[key] + jitter.uniform(-0.015, 0.015) for case in cases] for key in ("f1", "predicted"))
    axes.plot([0, 1], [0, 1], color="lightgrey", zorder=0)
    axes.scatter(*points, s=9, alpha=0.3, linewidths=0)
    axes.set(title=f"{path.stem} ({len(cases)} cases)", xlabel="true F1")
figure.axes[0].set_ylabel("X-Quality-Score")
figure.savefig(output, dpi=100)
