#!/usr/bin/python3
"""Score the `demand` example on the last windows of wide files, with the future cut off its input.

Usage: score_panels.py PROGRAM [--tasks FILE] [--data DIR] [--back N] [--only NAME] [-- FLAG...]

`crps` is the GIFT-Eval benchmark's: twice the quantile loss at 10%, 20%, ... 90%, over the sum of the counts.
`tail` is the same at 95% and 99%. Lower is better. In brackets are the quantiles of each item's recent counts.
The last line divides each `crps` by that of the release 695846f, and gives the mean share of counts above q99.
--back N moves every window N horizons earlier: choose settings there.
"""
import argparse
import csv
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
from score_series import HERE, read, run

PERCENTS = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99]
LEVELS = np.array(PERCENTS) / 100


def losses(quantiles, y):
    error = y[:, None] - quantiles
    by_level = 2 * np.nansum(np.maximum(LEVELS * error, (LEVELS - 1) * error), 0) / np.nansum(y)
    return by_level[:9].mean(), by_level[9:].mean()


def forecast(program, flags, table, end, horizon, folder):
    """The quantiles of every item and step, from the first `end` steps."""
    (folder / "past.csv").write_text("".join(",".join(row[:end + 1]) + "\n" for row in table))
    extra = ",".join(str(level) for level in LEVELS if level not in (0.5, 0.9))
    run(program, folder / "past.csv", "--horizon", horizon, "--quantiles", extra, "--out", folder / "out", *flags)
    got = {(r["series"], r["step"]): r for r in read(folder / "out/quantiles.csv")}
    return [[float(got[row[0], str(h + 1)][f"q{p}"]) for p in PERCENTS] for row in table[1:] for h in range(horizon)]


def main():
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("program")
    parser.add_argument("--tasks", type=Path, default=HERE / "panel_tasks.csv")
    parser.add_argument("--data", type=Path, default=os.environ.get("COUNTDIST_DATA_DIR", HERE / "../../../shared/data"))
    parser.add_argument("--back", type=int, default=0)
    parser.add_argument("--only", default="")
    options = parser.parse_args(sys.argv[1:split])
    warnings.simplefilter("ignore", RuntimeWarning)
    ratios, missed = [], []
    for task in read(options.tasks):
        if options.only not in task["file"]:
            continue
        with open(options.data / task["file"], newline="") as file:
            table = list(csv.reader(file))
        counts = np.array([[float(cell or "nan") for cell in row[1:]] for row in table[1:]])
        horizon, windows = int(task["horizon"]), int(task["windows"])
        ours, simple, observed = [], [], []
        start = sum(os.times()[2:4])
        for k in range(1, windows + 1):
            end = counts.shape[1] - (k + options.back) * horizon
            with tempfile.TemporaryDirectory() as folder:
                ours += forecast(options.program, sys.argv[split + 1:], table, end, horizon, Path(folder))
            recent = counts[:, max(0, end - int(task["recent"])):end]
            simple.append(np.repeat(np.nan_to_num(np.nanquantile(recent, LEVELS, axis=1).T), horizon, 0))
            observed.append(counts[:, end:end + horizon].ravel())
        rate = windows * len(counts) / (sum(os.times()[2:4]) - start)
        ours, y = np.array(ours), np.concatenate(observed)
        (crps, tail), (simple_crps, simple_tail) = losses(ours, y), losses(np.concatenate(simple), y)
        above = (y[:, None] > ours).sum(0) / np.isfinite(y).sum()
        print(f"{Path(task['file']).stem:20} crps {crps:.4f} ({simple_crps:.4f})  tail {tail:.4f} ({simple_tail:.4f})  "
              f"above q90 {above[8]:.3f} q99 {above[10]:.3f}  {rate:.0f} items a CPU second", flush=True)
        ratios.append(crps / float(task["released"]))
        missed.append(above[10])
    if ratios and not options.back:
        print(f"ratio {np.exp(np.mean(np.log(ratios))):.3f} worst {max(ratios):.3f} above_q99 {np.mean(missed):.4f}")


if __name__ == "__main__":
    main()
