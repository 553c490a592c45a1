import numpy as np

import rsstats as rs

band = rs.MCBBand(rs.Recentered(), alpha=0.2)


def problem(price):
    def profit(order, draw):
        return price * np.minimum(order, draw("demand")) - 2 * order

    model = rs.Model(profit, [2, 5, 9], {"demand": rs.Poisson()}, vectorized=True)
    return rs.Problem(model, {"demand": 5.0}, points=2**12)
