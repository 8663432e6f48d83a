#!/usr/bin/env python
"""Print nanoseconds per step of one Baum-Welch iteration, with 10 Poisson channels and 4 states.

conda-forge package: hmmlearn. The series: 200,000 steps in runs of 20, rates 3 * k^1.5 rotated by channel.
The figure is that of the faster of hmmlearn's two implementations.
"""
import logging
import time

import numpy as np
from hmmlearn.hmm import PoissonHMM

logging.disable()  # At the optimum it warns of every loss by rounding.
states, channels, length = 4, 10, 200_000
rng = np.random.default_rng(0)
rates = 3.0 * (1 + np.add.outer(np.arange(states), np.arange(channels)) % states) ** 1.5
counts = rng.poisson(rates[np.repeat(rng.integers(0, states, length // 20), 20)])
transition = np.full((states, states), 0.1 / (states - 1))
np.fill_diagonal(transition, 0.9)


def seconds(iterations, implementation):
    model = PoissonHMM(states, n_iter=iterations, tol=-np.inf, init_params="", implementation=implementation)
    model.startprob_, model.transmat_, model.lambdas_ = np.full(states, 1 / states), transition, 1.1 * rates
    start = time.perf_counter()
    model.fit(counts)
    return time.perf_counter() - start


def iteration(implementation):
    five, one = (min(seconds(n, implementation) for _ in range(2)) for n in (5, 1))
    return (five - one) / 4


print(round(min(iteration("log"), iteration("scaling")) / length * 1e9))
