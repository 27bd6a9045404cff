"""Limit states of the TNO black-box reliability challenge (RP numbers), and others with known answers."""

import warnings

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

CHALLENGE = "TNO reliability challenge, as quoted in otbenchmark"
QUADRATURE = "independent quadrature"
CONDITIONAL = "independent conditional quasi-Monte Carlo"
PEERS = "OpenTURNS and Pystra"
ROOT2 = np.sqrt(2)


def normals(*pairs):
    return {f"x{i}": sl.normal(mean=mean, sd=sd) for i, (mean, sd) in enumerate(pairs, 1)}


def standard(count):
    return normals(*[(0, 1)] * count)


def lognormals(*pairs):
    return {f"x{i}": sl.lognormal(mean=mean, sd=sd) for i, (mean, sd) in enumerate(pairs, 1)}


def rp38(x1, x2, x3, x4, x5, x6, x7):
    above = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    return 155900 - x1 * x2**3 / (2 * x3**3) * above / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))


def rp55(x1, x2):
    d = abs(x1 - x2)
    return np.minimum(0.2 + 0.6 * d**4 - d / ROOT2, 5 / ROOT2 - 2.2 - d)


def rp57(x1, x2):
    return np.minimum(np.maximum(3 - x1**2 + x2**3, 2 - x1 - 8 * x2), (x1 + 3) ** 2 + (x2 + 3) ** 2 - 4)


def rp110(x1, x2):
    return np.minimum(np.where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1), np.where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))


def four_branch(k):
    return lambda x1, x2: np.minimum(3 + 0.1 * (x1 - x2) ** 2 - abs(x1 + x2) / ROOT2, k / ROOT2 - abs(x1 - x2))


def oscillator(x1, x2, x3, x4, x5, x6):
    omega = np.sqrt((x2 + x3) / x1)
    return 3 * x4 - abs(2 * x5 / (x1 * omega**2) * np.sin(omega * x6 / 2))


def difference(x1, x2):
    return x1 - x2


def lognormal_sum(**x):
    return len(x) + 0.6 * np.sqrt(len(x)) - sum(x.values())


# name: (g, variables, pf, the source of pf)
PROBLEMS = {
    "r-minus-s": (difference, normals((4, 1), (2, 1)), 7.8650e-2, "closed form"),
    "negative-index": (difference, normals((2, 1), (4, 1)), 0.92135, "closed form"),
    "axial-bar": (lambda x1, x2: x1 - x2 / (100 * np.pi),
                  lognormals((300, 30)) | {"x2": sl.normal(mean=75000, sd=5000)}, 2.9198e-2, QUADRATURE),
    "rp8": (lambda x1, x2, x3, x4, x5, x6: x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6,
            lognormals(*[(120, 12)] * 4, (50, 10), (40, 8)), 7.89e-4, CONDITIONAL),
    "rp22": (lambda x1, x2: 2.5 - (x1 + x2) / ROOT2 + 0.1 * (x1 - x2) ** 2, standard(2), 4.2073e-3, CHALLENGE),
    "rp24": (lambda x1, x2: 2.5 - 0.2357 * (x1 - x2) + 0.00463 * (x1 + x2 - 20) ** 4,
             normals((10, 3), (10, 3)), 2.86e-3, CHALLENGE),
    "rp25": (lambda x1, x2: np.maximum(x1**2 - 8 * x2 + 16, -16 * x1 + x2 + 32), standard(2), 4.1486e-5, CHALLENGE),
    "rp31": (lambda x1, x2: 2 - x2 + 256 * x1**4, standard(2), 3.2267e-3, CHALLENGE),
    "rp33": (lambda x1, x2, x3: np.minimum(3 * np.sqrt(3) - x1 - x2 - x3, 3 - x3), standard(3), 2.57e-3, CHALLENGE),
    "rp38": (rp38, normals(*[(m, m / 10) for m in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)]), 8.05e-3, CONDITIONAL),
    "rp53": (lambda x1, x2: np.sin(2.5 * x1) + 2 - (x1**2 + 4) * (x2 - 1) / 20,
             normals((1.5, 1), (2.5, 1)), 3.13e-2, CHALLENGE),
    "rp55": (rp55, dict.fromkeys(("x1", "x2"), sl.uniform(low=-1, high=1)), 0.56001, CHALLENGE),
    "rp57": (rp57, standard(2), 2.824e-2, QUADRATURE),
    "rp75": (lambda x1, x2: 3 - x1 * x2, standard(2), 9.8193e-3, CHALLENGE),
    "rp77": (lambda x1, x2, x3: np.where(x3 <= 5, x1 - x2 - x3, x3 - x2),
             normals((10, 0.5), (0, 1), (4, 1)), 2.6908e-7, QUADRATURE),
    "rp89": (lambda x1, x2: np.minimum(8 - x1**2 - x2, 6 - x1 / 5 - x2), standard(2), 5.4713e-3, QUADRATURE),
    "rp107": (lambda **x: 5 * np.sqrt(10) - sum(x.values()), standard(10), 2.8665e-7, "closed form"),
    "rp110": (rp110, standard(2), 3.19e-5, CHALLENGE),
    "four-branch-7": (four_branch(7), standard(2), 2.2228e-3, CHALLENGE),
    "four-branch-6": (four_branch(6), standard(2), 4.4573e-3, QUADRATURE),
    "lognormal-gumbel": (difference, lognormals((200, 20)) | {"x2": sl.gumbel(mean=60, sd=12)}, 1.1921e-6, QUADRATURE),
    "oscillator": (oscillator, normals((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (1, 0.2), (1, 0.2)),
                   2.8595e-2, "independent computation"),
    "lognormal-sum-40": (lognormal_sum, lognormals(*[(1, 0.2)] * 40), 1.981e-3, "independent computation"),
    "lognormal-sum-250": (lognormal_sum, lognormals(*[(1, 0.2)] * 250), 1.587e-3, "independent computation"),
    "gumbel-tail-6": (lambda x: 20.736769 - x, {"x": sl.gumbel(location=0, scale=1)}, 9.8659e-10, "closed form"),
    "gumbel-tail-9": (lambda x: 43.628149 - x, {"x": sl.gumbel(location=0, scale=1)}, 1.1286e-19, "closed form"),
}  # fmt: skip
FORM_INDICES = {
    "rp8": 3.2116, "rp22": 2.5, "rp38": 2.4134, "axial-bar": 1.8810, "oscillator": 1.8651, "lognormal-gumbel": 4.7149,
}  # fmt: skip

BREITUNG = {"rp8": 7.837e-4, "rp22": 4.39e-3, "rp38": 8.029e-3, "lognormal-gumbel": 1.1926e-6}
QUOTED_TOO_HIGH = {"rp77": 2.87e-7, "rp107": 2.92e-7}
ONE_METHOD = [
    ("rp22", "monte carlo"), ("four-branch-7", "importance"), ("rp8", "subset"), ("rp110", "directional"),
    ("lognormal-gumbel", "kriging"),
]  # fmt: skip


def sampled(name, method, cov):
    """A sampled estimate is accepted within four of its standard errors."""
    g, variables, pf, source = PROBLEMS[name]
    kind = {CHALLENGE: "published", "closed form": "exact"}.get(source, "other program")
    answer = sl.failure_probability(g, variables, method=method, cov=cov, seed=1)
    return Case(f"{name}-{method.replace(' ', '-')}", pf, answer.pf, 4 * cov, kind, source)


def cases():
    for name in PROBLEMS:
        yield sampled(name, "auto", 0.05)
    for name, method in ONE_METHOD:
        yield sampled(name, method, 0.03)
    for name, published in QUOTED_TOO_HIGH.items():
        computed = sl.failure_probability(*PROBLEMS[name][:2], cov=0.01, seed=1).pf
        reason = f"the quoted value is above the {PROBLEMS[name][2]:.4e} that {PROBLEMS[name][3]} gives"
        yield Case(f"{name}-as-quoted", published, computed, 0.04, "published", CHALLENGE, reason)
    for name, beta in FORM_INDICES.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sl.AccuracyWarning)  # FORM's pf is poor on RP22, and it says so
            answer = sl.failure_probability(*PROBLEMS[name][:2], method="form")
        yield Case(f"{name}-form-index", beta, answer.design_points[0].beta, 0.002 / beta, "other program", PEERS)
    for name, pf in BREITUNG.items():
        answer = sl.failure_probability(*PROBLEMS[name][:2], method="sorm")
        yield Case(f"{name}-sorm", pf, answer.pf, 0.005, "other program", PEERS)
    pair = lognormals((100, 20), (30, 15))
    answer = sl.failure_probability(difference, pair, correlation={("x1", "x2"): 0.6}, method="form")
    yield Case("nataf-index", 3.39363, answer.beta, 1e-4, "exact", "closed form for two lognormals")
