#!/usr/bin/python3
"""Check `demand`'s totals, and its reorder points from sales that the stock has capped.

Usage: inventory.py PROGRAM DATA_DIR [totals] [capped]

totals: how often the 90% interval of a whole inventory's weekly total holds, over 24 origins a week apart.
capped: each m5_sample item is capped at its 80% quantile plus 1. How often does a 95% reorder point for 7 days then
serve the true demand? 12 origins, two weeks apart.
"""
import csv
import os
import subprocess
import sys
import tempfile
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
        lines = [["item", *dates[:end]]]
        lines += [[name, *(f"{y:.0f}" if y >= 0 else "" for y in row[:end])] for name, row in zip(names, counts)]
        rows, _ = run(program, "".join(",".join(line) + "\n" for line in lines), ["--quantiles", "0.05,0.95"], "totals.csv")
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


def main():
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    program, panels, parts = sys.argv[1], Path(sys.argv[2], "panels"), sys.argv[3:] or ["totals", "capped"]
    for name in ["m5_sample", "pasta"] * ("totals" in parts):
        totals(program, panels / f"{name}.csv")
    if "capped" in parts:
        capped(program, panels / "m5_sample.csv")


if __name__ == "__main__":
    main()
