"""Synthetic logs of events, in which people come and go.

The edges of a synthetic graph are the pairs who may ever be in touch. Each has a strength with a heavy tail, so a few
ties recur all the time and most show once or never. Each person is present for one stretch of time, and has a mood
that drifts. Time goes by in steps, and a step draws its records among the pairs by strength times both moods.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

FIRST_DAY = np.datetime64("2025-01-01", "s")
DAY_SECONDS = 86_400
STEPS = 73  # People arrive, leave and change their moods at the ends of so many steps.
STRENGTH_SPREAD = 1.5  # This is the standard deviation of the logarithm of a tie's strength.
MOOD_SPREAD = 0.6  # This is the standard deviation of the logarithm of a mood.
MOOD_MEMORY = 0.95  # So much of a mood's logarithm carries over to the next step.
MEAN_STAY = 1.0  # People stay for an exponential time with this mean, as a share of the whole log.
PRESENT_AT_FIRST = 0.5  # So many are there from the start, which about balances those who come and go.


def draw_log(pairs: np.ndarray, nodes: int, records: int, days: int, random_seed: int) -> Iterator[pa.Table]:
    """Yield the records in the order of their times, a step at a time. `pairs` has a column for each tie."""
    random = np.random.default_rng([random_seed, 1])  # The graph has used the plain seed.
    strength = random.lognormal(0, STRENGTH_SPREAD, pairs.shape[1])
    arrival = np.where(random.random(nodes) < PRESENT_AT_FIRST, 0, random.random(nodes))
    departure = arrival + random.exponential(MEAN_STAY, nodes)
    log_mood = random.normal(0, MOOD_SPREAD, nodes)

    for step in range(STEPS):
        now = step / STEPS
        drift = random.normal(0, MOOD_SPREAD * np.sqrt(1 - MOOD_MEMORY**2), nodes)
        log_mood = MOOD_MEMORY * log_mood + drift
        mood = np.where((arrival <= now) & (now < departure), np.exp(log_mood), 0)
        rates = strength * mood[pairs[0]] * mood[pairs[1]]
        if not rates.any():  # In a tiny graph no two friends may be present, and the records are still owed.
            rates = strength

        count = records * (step + 1) // STEPS - records * step // STEPS
        ties = random.permutation(np.repeat(np.arange(len(rates)), random.multinomial(count, rates / rates.sum())))
        sender_side = random.integers(2, size=count)
        shares_of_the_log = (step + np.sort(random.random(count))) / STEPS
        times = FIRST_DAY + (shares_of_the_log * days * DAY_SECONDS).astype("timedelta64[s]")
        yield pa.table({"source": pairs[sender_side, ties], "target": pairs[1 - sender_side, ties], "time": times})
