"""The trends of He, Chen & Gu in the stay-cables example, and their two figures beside ours."""

from pathlib import Path

import spanlife as sl
from spanlife.benchmark import Case

PAPER = "He, Chen & Gu, sections 4 and 5"
OMITTED = (
    "The paper omits the stress factor, the fracture stress, the load frequency, the sheath's life, the decay across "
    "the section, the spans and the girder. Ours are assumed, and not fitted to it."
)
SCATTER = (
    "The 7 % scatter assumed of new wire hides the growing scatter of the damage until about year 20. With 1.6 % the "
    "variance grows about 4 times by then; with a stress factor of 1.003, about 5 times."
)


def cases():
    study = sl.load_deck(Path(__file__).parents[2] / "examples" / "stay-cables" / "deck.py")
    results = sl.replace(study, strength="sum", samples=1000).run()
    mean, sd = results.strength_mean, results.strength_sd
    back, short, long = (mean[stay - 1][30] / mean[stay - 1][5] for stay in (1, 14, 28))
    index = [year or 99 for year in (results.beta_cumulative[stay - 1][30] for stay in (1, 14, 28))]
    for name, holds in (
        ("mean-falls", mean[0][5] > mean[0][15] > mean[0][20] > mean[0][30]),
        ("variance-grows-by-year-30", sd[0][30] > sd[0][5]),
        ("back-stay-decays-faster-than-short", back < short),
        ("long-stay-decays-faster-than-short", long < short),
        ("back-stay-is-least-safe", index[0] < min(index[1:])),
    ):
        yield Case(f"trend-{name}", 1, float(holds), 0, "published", PAPER)
    # 1.36 / √n is the gap that a true lognormal sample exceeds one time in twenty.
    yield Case("lognormal-gap-in-year-20", 0, results.lognormal_fit["distance"][20], 0.043, "published", PAPER)
    yield Case("strength-20-over-5-years", 0.72, mean[0][20] / mean[0][5], 0.02, "published", PAPER, OMITTED)
    yield Case("variance-20-over-5-years", 1.7, (sd[0][20] / sd[0][5]) ** 2, 0.05, "published", PAPER, SCATTER)
    yield Case("back-stay-index-in-year-20", 3.975, results.beta_cumulative[0][20], 0.02, "published", PAPER, OMITTED)
    yield Case("gust-sd", 4.589, study.wind.gust_sd, 0.001, "published", "He, Chen & Gu, section 3")
