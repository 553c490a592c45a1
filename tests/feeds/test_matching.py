import numpy as np

from rsstats.feeds._matching import in_shared_stretch


def test_shared_stretches_are_found_exactly_and_not_among_rare_events():
    rng = np.random.default_rng(0)
    old, new = rng.normal(size=(2, 500))
    new[100:150] = old[300:350]
    assert np.flatnonzero(in_shared_stretch(old, new)).tolist() == list(range(100, 150))
    assert not in_shared_stretch(*(rng.random((2, 5000)) < 0.02).astype(float)).any()
