"""How many steaks should a restaurant order each day?

A steak costs 2 and sells for 5, and what is left over is lost. Demand is estimated from sales:

    rsstats select examples/newsvendor.py:model sales.csv --column demand=steak \\
        --by date --every week --runs 200 --tolerance 0.5 --seed 1

Run this file itself to see a selection on made-up sales.
"""

import numpy as np

import rsstats as rs


def profit(order, draw):
    return 5 * np.minimum(order, draw("demand")) - 2 * order


model = rs.Model(
    profit,
    designs=range(15, 31),
    inputs={"demand": rs.NegativeBinomial()},
    goal="max",
    vectorized=True,
)

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    weeks = [{"demand": rng.negative_binomial(15, 15 / 35, size=7)} for _ in range(200)]
    print(rs.select(model, weeks, rs.Anytime(tolerance=0.5), runs=200, seed=1).summary())
