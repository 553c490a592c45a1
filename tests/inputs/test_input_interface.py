"""An input that is no family needs only the input interface: here, resampling of the data."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import rsstats as rs
from rsstats.inputs._input_model import Fit, InputModel, Sampler


@dataclass
class Resampler(Sampler):
    """Its variates are the observations' numbers, not their values."""

    data: np.ndarray

    @property
    def parameters(self):
        return {}

    def variates(self, rng, shape, in_step):
        return rng.integers(len(self.data), size=shape)

    def values(self, variates):
        return self.data[variates.ravel()]

    def value(self, variates, run, row):
        return self.data[variates[run, row]]


@dataclass(frozen=True)
class KeptData(Fit):
    """For one replication, with the value itself as the only feature."""

    count: np.ndarray = rs.state_field("replication")
    data: np.ndarray = rs.state_field("observation")

    theta = property(lambda self: np.array([[self.data.sum() / max(len(self.data), 1)]]))
    varied = property(lambda self: np.array([len(set(self.data)) > 1]))
    sample_cov = property(lambda self: np.var(self.data, ddof=1).reshape(1, 1, 1))
    third_cumulant = property(lambda self: np.mean(self.scores(...) ** 3).reshape(1, 1, 1, 1))

    def add(self, arrivals):
        data = np.append(self.data, arrivals.values)
        return replace(self, count=self.count + arrivals.sizes, data=data)

    def sampler(self):
        return Resampler(self.data)

    def features(self, variates):
        return self.data[variates][..., None] - self.data[0]

    def scores(self, variates):
        return self.data[variates][..., None] - self.theta


class Resampled(InputModel):
    dimension = 1

    def checked_values(self, values, place):
        return np.asarray(values, dtype=float)

    def empty_fit(self, rows, *, powers, long_run, warm_up):
        return KeptData(np.zeros(1, dtype=int), np.empty(0))

    def __repr__(self):
        return "Resampled()"


@pytest.mark.parametrize("vectorized", [True, False])
def test_it_selects_saves_and_counts_its_variance_beside_a_family(vectorized, tmp_path):
    rng, drawn = np.random.default_rng(0), []
    data = {"x": rng.choice([-5.0, 0.25, 7.0], 80), "y": rng.poisson(3, 80)}

    def simulator(slope, draw):
        drawn.append(x := draw("x"))
        return slope * x + draw("y")

    inputs = {"x": Resampled(), "y": rs.Poisson()}
    model = rs.Model(simulator, [1, 3], inputs, vectorized=vectorized)
    selection = rs.Selection(model, rs.Anytime(warm_up=50), runs=60, seed=0)
    for half in (slice(40), slice(40, None)):
        selection.update({name: values[half] for name, values in data.items()})
        selection.save(tmp_path / "s.rss")
        selection = rs.Selection.load(tmp_path / "s.rss", model)
    result = selection.result
    assert set(np.hstack(drawn)) == {-5, 0.25, 7}
    # The output is linear in the inputs, so the recentered estimate and its variance are exact.
    means = np.array([1, 3]) * data["x"].mean() + data["y"].mean()
    assert result.to_dataset().estimate[-1].values == pytest.approx(means)
    assert result.cov(reference=1).iu.item() == pytest.approx(4 * data["x"].var(ddof=1) / 80)
    assert np.isfinite(result.epsilon) and "x: 80 observations, Resampled()" in result.summary()
