"""Runs bench_regression beside R and PyTorch, on one core, and prints the ratios.

usage: python3 tests/bench/regression.py build/tests/bench/bench_regression

COUNTDIST_DATA_DIR must hold bike_hour.csv. Each time is the best of three.
"""
import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
BIKE = Path(os.environ["COUNTDIST_DATA_DIR"]) / "bike_hour.csv"


def ours():
    """The best repetition of each benchmark, by name."""
    output = subprocess.check_output(
        [sys.argv[1], "--benchmark_format=json", "--benchmark_repetitions=3"])
    runs = [run for run in json.loads(output)["benchmarks"] if run["run_type"] == "iteration"]
    runs.sort(key=lambda run: -run["real_time"])
    return {run["name"].split("/iterations")[0]: run for run in runs}


def torch_epoch():
    """Milliseconds for an epoch of the same network. Batches are sliced without a DataLoader."""
    import torch

    torch.set_num_threads(1)
    with open(BIKE) as file:
        rows = list(csv.DictReader(file))
    x = torch.tensor([[float(int(row["hr"]) == hour) for hour in range(24)]
                      + [int(row["weekday"]) / 6] for row in rows])
    y = torch.tensor([float(row["cnt"]) for row in rows])
    network = torch.nn.Sequential(torch.nn.Linear(25, 32), torch.nn.ReLU(), torch.nn.Linear(32, 1))
    adam = torch.optim.Adam(network.parameters(), lr=3e-3)
    loss = torch.nn.PoissonNLLLoss()
    times = []
    for _ in range(4):
        start = time.perf_counter()
        for batch in torch.randperm(len(y)).split(32):
            adam.zero_grad()
            loss(network(x[batch])[:, 0], y[batch]).backward()
            adam.step()
        times.append(time.perf_counter() - start)
    return 1000 * min(times[1:])


def compare(name, run, peer):
    own = run["real_time"] / 1e6
    print(f"{name:30}{own:8.2f} ms  peer {peer:7.1f} ms  {peer / own:6.1f} times faster")


runs = ours()
script = Path(__file__).with_suffix(".R")
for line in subprocess.check_output(["Rscript", script, BIKE], text=True).splitlines():
    family, milliseconds, log_likelihood = line.split()
    for dense, note in enumerate(["", ", without zeros"]):
        run = runs[f"bike<cd::{family}<>>/{dense}"]
        assert abs(run["log_likelihood"] - float(log_likelihood)) < 1e-3, "the fits differ"
        compare(family + note, run, float(milliseconds))
compare("network epoch", runs["epoch"], torch_epoch())
small, large = runs["rows/100000"], runs["rows/1000000"]
print(f"100,000 rows {small['real_time'] / 1e6:.1f} ms, a million {large['real_time'] / 1e6:.1f} ms:"
      f" {large['real_time'] / small['real_time']:.1f} times as long;"
      f" peak memory {large['peak_over_x']:.2f} times that of X")
