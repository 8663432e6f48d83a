#!/usr/bin/python3
"""Score the `demand` example as an entry to CDC's FluSight challenge: weekly influenza admissions of 52 places.

Usage: score_flusight.py PROGRAM [--data DIR] [-- FLAG...]

Each past_*.csv holds the counts as they were known that week; the next four weeks are scored on truth.csv.
WIS is twice the mean quantile loss at the challenge's 23 levels; lower is better. The entries' own WIS is in
docs/pooling.md. Teams could use other data.
"""
import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
from score_series import HERE, read, run

PERCENTS = [1, 2.5, *range(5, 100, 5), 97.5, 99]
LEVELS = np.array(PERCENTS) / 100


def main():
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("program")
    parser.add_argument("--data", type=Path, default=Path(os.environ.get("COUNTDIST_DATA_DIR", HERE / "../../../shared/data"), "flusight"))
    options = parser.parse_args(sys.argv[1:split])
    truth = {row["item"]: row for row in read(options.data / "truth.csv")}
    weeks = list(next(iter(truth.values())))
    extra = ",".join(str(level) for level in LEVELS if level not in (0.5, 0.9))
    quantiles, observed = [], []
    with tempfile.TemporaryDirectory() as out:
        for file in sorted(options.data.glob("past_*.csv")):
            last = weeks.index(list(read(file)[0])[-1])
            run(options.program, file, "--horizon", 4, "--quantiles", extra, "--out", out, *sys.argv[split + 1:])
            for row in read(Path(out) / "quantiles.csv"):
                if row["step"] != "total" and (count := truth[row["series"]][weeks[last + int(row["step"])]]):
                    quantiles.append([float(row[f"q{p}"]) for p in PERCENTS])
                    observed.append(float(count))
    error = np.array(observed)[:, None] - np.array(quantiles)
    inside = np.mean((error[:, 1] >= 0) & (error[:, -2] <= 0))
    print(f"WIS {2 * np.maximum(LEVELS * error, (LEVELS - 1) * error).mean():.2f} coverage {inside:.3f} forecasts {len(error)}")


if __name__ == "__main__":
    main()
