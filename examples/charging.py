"""How many plugs should a fast charger have?

A plug costs money every day, and a driver who finds them all busy goes elsewhere. The gaps between
arrivals, and each visit's stay and energy, are resampled from a log with a row for each session:

    rsstats select examples/charging.py:model sessions.csv \\
        --column gap='gaps(Arrival, day)' --column visit.stay='elapsed(Arrival, Departure)' \\
        --column visit.energy='Energy (Wh)' --time-unit minutes --by Arrival --every week \\
        --runs 1000 --tolerance 0.05 --seed 1 --report plugs.html

Run this file itself to write a made-up log, made-up-sessions.csv, and see a selection on it.

The two prices and the drivers a day are our own illustrative assumptions, not any operator's. The
model has no rush hour, and its plugs do not share their power. A real log also lacks the drivers
who were turned away, so it understates the demand for more plugs than the site had.
"""

import numpy as np
import pandas as pd

import rsstats as rs

PLUG = 12.0  # CHF a day: about 35,000 over ten years, and upkeep
MARGIN = 0.30  # CHF for each kWh sold
DRIVERS = 9  # in a day


def cost(plugs, draw):
    """One day's cost of the plugs and of the sales lost, for each driver. Times are in minutes."""
    runs = np.arange(draw.size)
    free_at = np.zeros((draw.size, plugs))
    now, lost_kwh = np.zeros((2, draw.size))
    for driver in range(DRIVERS):
        if driver:
            now += draw("gap")
        visit = draw("visit")  # a long stay takes more energy, so the two are drawn together
        plug = free_at.argmin(axis=1)
        served = free_at[runs, plug] <= now
        free_at[runs[served], plug[served]] = (now + visit.stay)[served]
        lost_kwh += np.where(served, 0, visit.energy / 1000)
    return (PLUG * plugs + MARGIN * lost_kwh) / DRIVERS


model = rs.Model(
    cost,
    designs=range(1, 6),
    inputs={"gap": rs.Empirical(), "visit": rs.Empirical(fields=("stay", "energy"))},
    goal="min",
    vectorized=True,
    name="fast charger",
    design_name="plugs",
    unit="CHF a session",
)


def made_up_log(days=84, seed=0):
    """Sessions from 7 in the morning, about an hour apart, that last about half an hour."""
    rng = np.random.default_rng(seed)
    minutes = 7 * 60 + rng.exponential(60, (days, DRIVERS)).cumsum(axis=1)
    minutes += 24 * 60 * np.arange(days)[:, None]
    arrival = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(minutes, None).round(), "min")
    stay = np.ceil(rng.gamma(4, 8, arrival.size))
    watts = rng.uniform(40_000, 80_000, arrival.size)
    departure = arrival + pd.to_timedelta(stay, "min")
    return pd.DataFrame(
        {"Arrival": arrival, "Departure": departure, "Energy (Wh)": (watts * stay / 60).round()}
    )


if __name__ == "__main__":
    made_up_log().to_csv("made-up-sessions.csv", index=False)
    columns = {
        "gap": "gaps(Arrival, day)",
        "visit.stay": "elapsed(Arrival, Departure)",
        "visit.energy": "Energy (Wh)",
    }
    weeks = rs.read_batches(
        "made-up-sessions.csv", columns, time_unit="minutes", by="Arrival", every="week"
    )
    result = rs.select(model, weeks, rs.Anytime(tolerance=0.05), runs=1000, seed=1)
    print(result.summary(cross_check=result.cross_check()))
