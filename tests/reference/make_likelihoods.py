#!/usr/bin/python3
"""Print likelihoods with one latent as CSV, from mpmath.

    make_likelihoods.py masses [SEED]    log mass and derivatives in f and the shared parameter s
    make_likelihoods.py expectations     the same likelihoods under a normal latent
"""
import random
import sys

from mpmath import diff, exp, inf, linspace, log, log1p, loggamma, mp, mpf, ncdf, npdf, quad, sqrt

LINKS = {
    "log": exp,
    "softplus": lambda f: log1p(exp(f)),
    "probit": ncdf,
    "logit": lambda f: 1 / (1 + exp(-f)),
}


def poisson(y, rate, _=None):
    return y * log(rate) - rate - loggamma(y + 1)


def genpoisson(y, theta, lam):
    m = theta + lam * y
    return log(theta / m) + poisson(y, m) if m > 0 else -inf


def negbinomial(y, mu, alpha):
    ways = loggamma(y + alpha) - loggamma(alpha) - loggamma(y + 1)
    return ways - y * log1p(alpha / mu) - alpha * log1p(mu / alpha)


def zip_(y, rate, psi):
    return log((1 - psi) * exp(poisson(y, rate)) + (psi if y == 0 else 0))


FAMILIES = {"poisson": poisson, "genpoisson": genpoisson, "negbinomial": negbinomial, "zip": zip_}
MOMENTS = {
    "poisson": lambda r, s: (r, r),
    "genpoisson": lambda r, s: (r / (1 - s), r / (1 - s) ** 3),
    "negbinomial": lambda r, s: (r, r + r * r / s),
    "zip": lambda r, s: ((1 - s) * r, (1 - s) * r * (1 + s * r)),
}


def logp(family, link, y):
    if family == "bernoulli":
        return lambda f, s: log(LINKS[link](f if y == 1 else -f))
    return lambda f, s: FAMILIES[family](mpf(y), LINKS[link](f), s)


def show(inputs, outputs):
    print(",".join([*map(str, inputs), *(f"{float(x):.14g}" for x in outputs)]))


def mass_row(family, link, s, y, f):
    orders = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]
    values = [diff(logp(family, link, y), (f, s), n) for n in orders]
    show((family, link, s, y, f), values if values[0] > -inf else [-inf, 0, 0, 0, 0, 0])


def masses(seed):
    mp.dps = 170
    rng = random.Random(seed)
    print("family,link,s,y,f,logp,df,dff,ds,dfs,dss")
    shared = {
        "poisson": [0],
        "genpoisson": [-1, -0.2, 0.01, 0.95],
        "negbinomial": [1e-6, 0.7, 7.99, 8, 1e5, 6e16],
        "zip": [1e-9, 0.3],
    }
    counts = [0, 1, 7, 8, 40, 700, 4095, 4096, 50_001, 10**7, 10**11, 2**52 - 1, 2**60]
    for family, values in shared.items():
        for s in values:
            for y in counts:
                slack = 1 - s if family == "genpoisson" else 1
                near = max(y * slack + rng.gauss(0, 1) * (y * slack) ** 0.5, 4.5)
                for rate in (near, near * (1 + 3 * rng.random())):
                    mass_row(family, "log", s, y, float(log(rate)))
            for y in (0, 1, 30) if s >= 0 else ():
                for f in (-800, -229, -30, 300):
                    mass_row(family, "log", s, y, f)
        for f in (-800, -100, -21, -3, 2, 900):
            for y in (0, 3):
                mass_row(family, "softplus", values[-1], y, f)
    for link in ("probit", "logit"):
        for size in (0, 0.3, 1.7, 4, 8.5, 20, 36.9, 37.1, 40, 800):
            for y, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
                mass_row("bernoulli", link, 0, y, sign * size)


def expectation_row(family, link, s, y, m, v):
    def parameters(f):
        """Below GenPoisson's domain, lambda yields."""
        rate = LINKS[link](f)
        return rate, max(mpf(s), -rate / 4)

    sd = sqrt(v)
    breaks = list(linspace(-12, 12 + 2 * sd, 30))
    if link == "log":
        peak = max(y, 1) * (1 - s if family == "genpoisson" else 1)
        breaks += [(log(peak) + k / sqrt(y + 1) - m) / sd for k in range(-12, 13)]
        breaks += [(log(peak) - m) / sd * k / 30 for k in range(30)]
    if s < 0:
        breaks += [(log(-s * k) - m) / sd for k in (4, max(y, 1))]

    def expect(function):
        def integrand(z):
            return function(m + sd * z) * npdf(z)

        # quad's tolerance is absolute, so the integrand is brought near 1.
        size = max(abs(integrand(z)) for z in breaks) or 1
        return size * quad(lambda z: integrand(z) / size, sorted(breaks), method="gauss-legendre")

    variational = expect(lambda f: logp(family, link, y)(f, mpf(s))) if s >= 0 else -inf
    predictive = log(expect(lambda f: exp(FAMILIES[family](y, *parameters(f)))))
    mean = expect(lambda f: MOMENTS[family](*parameters(f))[0])
    square = expect(lambda f: (lambda a, b: a * a + b)(*MOMENTS[family](*parameters(f))))
    show((family, link, s, y, m, v), (variational, predictive, mean, square - mean**2))


def expectations():
    mp.dps = 22
    print("family,link,s,y,m,v,variational_expectation,predictive_logp,mean,variance")
    cases = [(0, 0.5, 0.3), (3, 1, 2), (9, 0, 0.25), (400, 2, 0.2), (1, -2, 25), (10**5, 11, 1)]
    for family, link, s in [
        ("poisson", "log", 0),
        ("poisson", "softplus", 0),
        ("genpoisson", "log", 0.4),
        ("genpoisson", "log", -0.4),
        ("negbinomial", "log", 2.5),
        ("zip", "log", 0.2),
    ]:
        for y, m, v in cases if link == "log" else cases[:3] + [(2, -5, 400)]:
            expectation_row(family, link, s, y, m, v)


if __name__ == "__main__":
    if sys.argv[1:2] == ["masses"]:
        masses(int(sys.argv[2]) if len(sys.argv) > 2 else 1)
    elif sys.argv[1:] == ["expectations"]:
        expectations()
    else:
        sys.exit(__doc__)
