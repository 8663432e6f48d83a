#!/usr/bin/python3
"""Print the coefficients of the polynomials in likelihood/kernels/pack_math.hpp, lowest first."""
from mpmath import atanh, chebyfit, exp, log, mp, mpf, ncdf, nstr, sqrt

mp.dps = 50


def show(name, function, lower, upper, terms):
    coefficients, error = chebyfit(function, [lower, upper], terms, error=True)
    print(name, "error", nstr(error, 3), [float(c) for c in reversed(coefficients)])


def exp_tail(r):
    return (exp(r) - 1 - r) / r**2 if abs(r) > 1e-20 else mpf(1) / 2


def log_tail(square):
    s = sqrt(square)
    return 2 * (atanh(s) - s) / s**3 if square > 1e-20 else mpf(2) / 3


def normal_tail(t):
    x = 5 * (1 + t) / (1 - t)
    return ncdf(-x) * exp(x * x / 2) * (x + 5)


if __name__ == "__main__":
    half = log(2) / 2 * 1.0001
    show("exp", exp_tail, -half, half, 10)
    show("log", log_tail, 0, (3 - 2 * sqrt(2)) ** 2 * 1.0001, 7)
    show("normal tail", normal_tail, -1, mpf(32) / 42, 20)
