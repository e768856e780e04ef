import numpy as np
import pytest

from app.engine.scores.calibration_curve import Bins, smooth


@pytest.mark.parametrize(("n_samples", "n_times"), [(3, 4), (130, 2)])
def test_a_fit_is_the_same_alone_as_among_others_that_converge_sooner_or_never(n_samples, n_times):
    rng, bins = np.random.default_rng(0), []
    for shift in range(n_times):
        x = np.linspace(-4, 0, 64) + shift / 4
        bins.append(Bins(np.zeros(63), np.array([x] * 3), x[[6, 32, 57]], np.array([0.1, 0.3])))
    cases = rng.poisson(np.exp(x), (n_samples, n_times, 64)).astype(float)
    controls = np.ones(cases.shape)
    cases[1, 0, :60], cases[1, 0, 60:], controls[1, 0, 60:] = 0, 1, 0  # parted without fail
    sums = np.stack((cases, controls, (cases + controls) / 100), axis=2)
    together = smooth(bins, sums)
    assert np.argwhere(np.isnan(together.slope)).tolist() == [[1, 0]]
    for sample, time in np.ndindex(3, n_times):
        alone = smooth([bins[time]], sums[None, None, sample, time])
        for name in ("slope", "ici", "at_points"):
            own = getattr(together, name)[sample, time]
            assert getattr(alone, name)[0, 0] == pytest.approx(own, abs=1e-9, nan_ok=True)
