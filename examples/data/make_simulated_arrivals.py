"""Writes simulated_arrivals.csv: twelve weeks at an imaginary emergency department.

usage: python3 make_simulated_arrivals.py > simulated_arrivals.csv
"""
import math
import random
from datetime import datetime, timedelta


def bump(hour, centre, width):
    distance = min(abs(hour - centre), 24 - abs(hour - centre))
    return math.exp(-0.5 * (distance / width) ** 2)


def rate(time):
    """Arrivals an hour. Weekends start later and have busy nights, so day and hour interact."""
    day, hour = time.weekday(), time.hour
    if day >= 5:
        return 1 + 4 * bump(hour, 14, 3) + 6 * bump(hour, 0.5, 2)
    return 0.7 + (10 if day == 0 else 7) * bump(hour, 10, 2.2) + 5 * bump(hour, 18, 2.8)


random.seed(1)
print("arrival,triage")
for step in range(12 * 7 * 24):
    start = datetime(2024, 1, 1) + timedelta(hours=step)
    # A Poisson process whose rate varies by a gamma factor: NegBinomial counts with alpha = 8.
    pace = rate(start) * random.gammavariate(8, 1 / 8)
    elapsed = random.expovariate(pace)
    while elapsed < 1:
        triage = random.choices(["red", "yellow", "green"], [1, 4, 5])[0]
        print(f"{start + timedelta(hours=elapsed):%Y-%m-%d %H:%M},{triage}")
        elapsed += random.expovariate(pace)
