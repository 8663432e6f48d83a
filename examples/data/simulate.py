#!/usr/bin/env python3
"""Print simulated data as CSV: `simulate.py census`, or `simulate.py inventory [ITEMS MONTHS]`.

The bundled files come from the defaults. Nothing in them is real.
"""
import datetime
import math
import random
import sys

rng = random.Random(1)


def poisson(rate):
    count, elapsed = 0, rng.expovariate(1)
    while elapsed < rate:
        count, elapsed = count + 1, elapsed + rng.expovariate(1)
    return count


def census():
    """A ward on which each patient stays another day with probability 0.85, during a wave."""
    print("date,beds")
    beds = 30
    for day in range(90):
        admitted = poisson(5 + 9 * math.exp(-(((day - 40) / 22) ** 2)))
        beds = admitted + sum(rng.random() < 0.85 for _ in range(beds))
        print(f"{datetime.date(2025, 1, 6) + datetime.timedelta(day)},{beds}")


def inventory(items=300, months=36):
    """Bursty demand about a wandering rate, with late launches and months out of stock."""
    print(",".join(["simulated_item", *(f"{2023 + m // 12}-{m % 12 + 1:02}" for m in range(months))]))
    for item in range(items):
        launch = rng.randrange(months // 2) if rng.random() < 0.2 else 0
        log_rate, row = rng.gauss(0, 0.9), [f"part-{item + 1}"]
        for month in range(months):
            log_rate = 0.98 * log_rate + rng.gauss(-0.015, 0.15)
            sold = poisson(math.exp(log_rate) * rng.gammavariate(1.5, 1 / 1.5)) if month >= launch else 0
            row.append("NA" if rng.random() < 0.02 else str(sold))
        print(",".join(row))


if __name__ == "__main__":
    {"census": census, "inventory": inventory}[sys.argv[1]](*map(int, sys.argv[2:]))
