#!/usr/bin/python3
"""Score the `forecast` example on rolling origins, with the future cut off its input.

Usage: score_series.py PROGRAM [--tasks FILE] [--data DIR] [--back N] [--only NAME] [--cpu] [-- FLAG...]

The loss is twice the quantile loss at 2.5%, 50% and 97.5%, over the sum of the counts; lower is better.
`ratio` divides it by the best peer's on that series. --back N moves every origin N spacings earlier: choose
settings there. PROGRAM `peers` runs forecast_peers.R and prints the peers' columns of the tasks file.
--cpu also divides the CPU time of a whole run by that of R's STL or ETS fit alone, at the last origin.
"""
import argparse
import csv
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
LEVELS = np.array([0.025, 0.5, 0.975])
PEERS = ("same_season", "stl_ets", "prophet")


def read(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def run(*command):
    done = subprocess.run([str(c) for c in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr.strip().splitlines()[-1])
    return done.stdout


def windows(task, data, back, file):
    """Write each origin's past to `file`, and yield the counts that followed."""
    rows = read(data / task["file"])
    horizon, spacing = int(task["horizon"]), int(task["spacing"])
    for k in range(back, back + int(task["origins"])):
        end = len(rows) - horizon - k * spacing
        past = rows[max(0, end - int(task["history"])):end]
        file.write_text("date,count\n" + "".join(f"{r['date']},{r['count']}\n" for r in past))
        yield np.array([float(r["count"]) for r in rows[end:end + horizon]])


def loss(quantiles, y):
    error = y[:, None] - quantiles
    return 2 * np.maximum(LEVELS * error, (LEVELS - 1) * error).mean(1).sum() / y.sum()


def peer_losses(task, data, back, file):
    lines, observed = [], []
    for y in windows(task, data, back, file):
        printed = run("Rscript", HERE / "forecast_peers.R", file, len(y), *task["periods"].split())
        lines += [line.split() for line in printed.splitlines()]
        observed.append(y)
    return [loss(np.array([l[1:] for l in lines if l[0] == peer], float), np.concatenate(observed)) for peer in PEERS]


def peer_seconds(task, data, back, file):
    horizon = len(next(windows(task, data, back, file)))
    command = ["Rscript", HERE / "forecast_peers.R", file, str(horizon), *task["periods"].split()]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    return max(float(said[said.index("stl_ets") + 1]), 0.005)


def cpu_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def our_forecasts(program, flags, task, data, back, file):
    quantiles, observed = [], []
    for y in windows(task, data, back, file):
        run(program, file, "--horizon", len(y), "--out", file.parent / "out", *flags)
        quantiles += [[r["q2.5"], r["q50"], r["q97.5"]] for r in read(file.parent / "out/forecast.csv")]
        observed.append(y)
    return np.array(quantiles, float), np.concatenate(observed)


def main():
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("program")
    parser.add_argument("--tasks", type=Path, default=HERE / "forecast_tasks.csv")
    parser.add_argument("--data", type=Path, default=os.environ.get("COUNTDIST_DATA_DIR", HERE / "../../../shared/data"))
    parser.add_argument("--back", type=int, default=0)
    parser.add_argument("--only", default="")
    parser.add_argument("--cpu", action="store_true")
    options = parser.parse_args(sys.argv[1:split])
    ratios, covered, costs = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "past.csv"
        for task in read(options.tasks):
            if options.only not in task["file"]:
                continue
            where = (task, options.data, options.back, file)
            if options.program == "peers":
                print(task["file"], *(f"{v:.5f}" for v in peer_losses(*where)), sep=",", flush=True)
                continue
            best = min(peer_losses(*where) if options.back else [float(task[peer]) for peer in PEERS])
            start = cpu_seconds()
            q, y = our_forecasts(options.program, sys.argv[split + 1:], *where)
            seconds = (cpu_seconds() - start) / int(task["origins"])
            ratios.append(loss(q, y) / best)
            covered.append(np.mean((q[:, 0] <= y) & (y <= q[:, 2])))
            print(f"{Path(task['file']).stem:24} loss {loss(q, y):.5f}  ratio {ratios[-1]:.2f}  "
                  f"in the 95% band {covered[-1]:.0%}  {seconds:.2f} CPU s a run", flush=True)
            if options.cpu:
                costs.append(seconds / peer_seconds(*where))
    if ratios:
        print(f"ratio {np.exp(np.mean(np.log(ratios))):.3f} worst {max(ratios):.3f} coverage {np.mean(covered):.3f}"
              + (f" cpu {np.exp(np.mean(np.log(costs))):.2f}" if costs else ""))


if __name__ == "__main__":
    main()
