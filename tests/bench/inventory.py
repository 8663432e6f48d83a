#!/usr/bin/python3
"""Check `demand`'s totals, and its reorder points from sales that the stock has capped.

Usage: inventory.py PROGRAM DATA_DIR [totals] [capped] [updates] [daily]

totals: how often the 90% interval of a whole inventory's weekly total holds, over 24 origins a week apart.
capped: each m5_sample item is capped at its 80% quantile plus 1. How often does a 95% reorder point for 7 days then
serve the true demand? 12 origins, two weeks apart.
updates: the loss of a week's forecast from `--state` after 7 and 28 new days, over that of a refit; 4 origins.
daily: the time of one day's `--state` over that of a full run, on 20,000 simulated items of 1,000 days.
"""
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

WEEK = 7
HISTORY = 1100


def read_panel(path):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return [row[0] for row in rows], header[1:], np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])


def run(program, text, flags, output):
    """The rows of one output, and the CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "past.csv").write_text(text)
        start = sum(os.times()[2:4])
        subprocess.run([program, f"{folder}/past.csv", "--horizon", str(WEEK), "--out", f"{folder}/out", *flags],
                       check=True, stdout=subprocess.DEVNULL)
        with open(f"{folder}/out/{output}", newline="") as file:
            return list(csv.DictReader(file)), sum(os.times()[2:4]) - start


def totals(program, path):
    names, dates, counts = read_panel(path)
    held = 0
    for end in len(dates) - WEEK * np.arange(1, 25):
        rows, _ = run(program, wide(names, dates[:end], counts[:, :end]), ["--quantiles", "0.05,0.95"], "totals.csv")
        held += int(rows[-1]["q5"]) <= np.nansum(counts[:, end:end + WEEK]) <= int(rows[-1]["q95"])
    print(f"{path.stem}: the 90% interval holds {held} of 24 weekly totals", flush=True)


def capped(program, path):
    names, dates, counts = read_panel(path)
    ways = {"true demand": [], "sales": [], "sales with --stock": []}
    for end in len(dates) - WEEK * np.arange(1, 25, 2):
        past = np.nan_to_num(counts[:, :end]).astype(int)
        stock = np.quantile(past, 0.8, axis=1).astype(int) + 1
        for way, results in ways.items():
            seen = past if way == "true demand" else np.minimum(past, stock[:, None])
            text = "item,date,stock,count\n" + "".join(
                f"{name},{dates[t]},{limit},{row[t]}\n"
                for name, limit, row in zip(names, stock, seen) for t in range(end - HISTORY, end))
            flags = ["--column", "count", "--lead-time", str(WEEK)] + ["--stock", "stock"] * way.endswith("--stock")
            rows, seconds = run(program, text, flags, "reorder.csv")
            points = np.array([float(row["reorder_point"]) for row in rows])
            results.append((np.mean(np.nansum(counts[:, end:end + WEEK], 1) <= points), seconds))
    for way, results in ways.items():
        served, seconds = np.mean(results, 0)
        print(f"from {way}: demand is served {served:.1%} of the time, in {seconds / np.mean(ways['true demand'], 0)[1]:.2f} of the CPU")


def wide(names, dates, counts):
    lines = [["item", *dates]] + [[name, *(f"{y:.0f}" if y >= 0 else "" for y in row)] for name, row in zip(names, counts)]
    return "".join(",".join(line) + "\n" for line in lines)


def updates(program, path):
    names, dates, counts = read_panel(path)
    losses = dict.fromkeys([0, 7, 28], 0)
    for end in len(dates) - WEEK * np.arange(9, 37, 7):
        for days in losses:
            with tempfile.TemporaryDirectory() as folder:
                flags = ["--quantiles", "0.1", "--state", f"{folder}/state"]
                for first, last in [(0, end - days), (end - days, end)][:1 + (days > 0)]:
                    rows, _ = run(program, wide(names, dates[first:last], counts[:, first:last]), flags, "quantiles.csv")
            for level in 0.1, 0.5, 0.9:
                ahead = [float(row[f"q{100 * level:.0f}"]) for row in rows if row["step"] != "total"]
                errors = counts[:, end:end + WEEK].ravel() - ahead
                losses[days] += np.nansum(np.maximum(level * errors, (level - 1) * errors))
    print(f"{path.stem}: {losses[7] / losses[0]:.3f} after 7 days and {losses[28] / losses[0]:.3f} after 28", flush=True)


def daily(program, items=20_000, days=1000):
    rng, t = np.random.default_rng(1), np.arange(days + 1)
    common = 0.2 * np.cos(2 * np.pi * t / 7) + 0.2 * np.sin(2 * np.pi * t / 365.25) + np.cumsum(rng.normal(0, 0.005, t.size))
    own = rng.normal(1, 1, (items, 1)) + np.cumsum(rng.normal(0, 0.02, (items, t.size)), 1)
    counts = rng.poisson(np.exp(common + own) * rng.gamma(5, 0.2, own.shape))
    names, dates = [f"item {i}" for i in range(items)], [str(np.datetime64("2022-01-01") + day) for day in t]
    with tempfile.TemporaryDirectory() as folder:
        def timed(part, *flags):
            Path(folder, "rows.csv").write_text(wide(names, dates[part], counts[:, part]))
            start = np.array([time.perf_counter(), sum(os.times()[2:4])])
            subprocess.run([program, f"{folder}/rows.csv", "--out", f"{folder}/out", *flags], check=True, stdout=subprocess.DEVNULL)
            return [time.perf_counter(), sum(os.times()[2:4])] - start

        state = ["--state", f"{folder}/state"]
        full, _, day = timed(slice(None)), timed(slice(days), *state), timed(slice(days, None), *state)
        print(f"a full run takes {full[0]:.1f} s, and a day {day[0]:.1f} s: {day[0] / full[0]:.3f} of the time and "
              f"{day[1] / full[1]:.3f} of the CPU. The state has {os.path.getsize(state[1]) / items:.0f} bytes an item")


def main():
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    program, panels, parts = sys.argv[1], Path(sys.argv[2], "panels"), sys.argv[3:] or ["totals", "capped"]
    for name in ["m5_sample", "pasta"] * ("totals" in parts):
        totals(program, panels / f"{name}.csv")
    if "capped" in parts:
        capped(program, panels / "m5_sample.csv")
    for name in ["m5_sample", "pasta", "stations", "restaurants"] * ("updates" in parts):
        updates(program, panels / f"{name}.csv")
    if "daily" in parts:
        daily(program)


if __name__ == "__main__":
    main()
