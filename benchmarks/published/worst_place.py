"""The worst place in a random field, given readings: a 10 m tie fails where its loss reaches 4 mm.

No reference here is a published number. Each was computed without spanlife, by a recursion along the tie.
"""

import spanlife as sl
from spanlife.benchmark import Case

OF_PROBABILITY = 0.10
MARKOV = "independent Markov recursion"
# points: the probability with no readings, with a bad one, and with three good ones
TIES = {11: (3.469e-4, 1.177e-3, 9.28e-5), 101: (1.890e-3, 1.544e-2, 4.448e-4), 401: (3.081e-3, 2.556e-2, 7.550e-4)}
TIE_READINGS = {"unread": (), "bad-reading": (2.1, 3.4, 1.8), "good-readings": (2.1, 1.9, 1.8)}


def cases(counts=tuple(TIES)):
    for points in counts:
        for (name, values), pf in zip(TIE_READINGS.items(), TIES[points], strict=True):
            loss = sl.RandomField(
                length=10,
                spacing=10 / (points - 1),
                marginal=sl.normal(mean=2, sd=0.5),
                correlation_length=1,
                readings=[(2 + 3 * number, value, 0.1) for number, value in enumerate(values)],
            )
            found = sl.failure_probability(lambda loss: 4 - loss.max(axis=-1), {"loss": loss})
            yield Case(f"tie-{points}-points-{name}", pf, found.pf, OF_PROBABILITY, "other program", MARKOV)
