"""Models written with other simulation libraries."""

import numpy as np
import pytest

import rsstats as rs

pytestmark = pytest.mark.slow

INPUTS = {"gap": rs.Exponential(), "service": rs.Exponential()}
DATA = dict(zip(INPUTS, np.random.default_rng(0).exponential([[1], [0.8]], (2, 60)), strict=True))


def test_a_ciw_distribution_may_hold_draw():
    ciw = pytest.importorskip("ciw")

    class Holding(ciw.dists.Distribution):  # Ciw deep-copies it
        def __init__(self, draw, name):
            self.draw, self.name = draw, name

        def sample(self, t=None, ind=None):
            return self.draw(self.name)

    def closure(draw, name):
        return Holding(lambda name: draw(name), name)  # a function is not copied

    def compared(distribution):
        def cost(servers, draw):
            network = ciw.create_network(
                arrival_distributions=[distribution(draw, "gap")],
                service_distributions=[distribution(draw, "service")],
                number_of_servers=[servers],
            )
            queue = ciw.Simulation(network)
            queue.simulate_until_max_customers(20)
            return servers + np.mean([record.waiting_time for record in queue.get_all_records()])

        return rs.compare(rs.Model(cost, [1, 2], INPUTS, goal="min"), DATA, runs=200, seed=0)

    holding, closed = compared(Holding), compared(closure)
    assert holding.conf_int().equals(closed.conf_int())
    assert holding.shares().sel(source="simulation") < 0.5
    assert holding.warnings == []


@pytest.mark.parametrize(
    ("seed", "own_noise", "warned"),
    [(None, True, True), (None, False, False), ("", True, False)],
    ids=["its default seed", "only our draws", "no seed"],
)
def test_salabim_reseeds_by_default(seed, own_noise, warned):
    sim = pytest.importorskip("salabim")

    class Job(sim.Component):
        def process(self, draw, speed):
            yield self.hold(draw("gap") + draw("service") / speed)
            yield self.hold(sim.Exponential(1).sample() if own_noise else 1)

    def duration(speed, draw):
        environment = sim.Environment(random_seed=seed, yieldless=False)
        Job(draw=draw, speed=speed)
        environment.run()
        return environment.now()

    model = rs.Model(duration, [1, 2], INPUTS, goal="min")
    result, again = (rs.compare(model, DATA, runs=6, seed=0) for _ in range(2))
    assert any("reseeds" in warning for warning in result.warnings) == warned
    assert result.conf_int().equals(again.conf_int())
