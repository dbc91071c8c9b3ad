import numpy as np
import pytest

from bench.analysis.stability import windows

F0 = 406.025e6


def test_the_four_results_follow_the_standards_formulae():
    rng = np.random.default_rng(0)
    t = np.cumsum(rng.uniform(47.5, 52.5, 18)) + 2e5
    f1, f2, f3 = F0 + 0.01 * (t - t[0]) + rng.normal(0, 0.3, (3, 18))
    found = {name: values[-1] for name, values in windows(t, f1, f2, f3, np.zeros(18)).items()}
    (slope, _), (squares,), *_ = np.polyfit((t - t[0]) / 60, f2 - F0, 1, full=True)
    assert found["nominal_hz"] == pytest.approx(sum(f1) / 18, abs=1e-6)
    assert found["short_term"] == pytest.approx((sum(((f2 - f3) / f2) ** 2) / 36) ** 0.5, rel=1e-6, abs=0)
    assert found["slope_per_min"] == pytest.approx(slope / F0, rel=1e-6, abs=0)
    assert found["residual"] == pytest.approx((squares / 18) ** 0.5 / F0, rel=1e-6, abs=0)


def test_the_window_slides_by_one_burst_and_spans_no_gap():
    t, f = np.arange(45) * 50.0, np.full(45, F0)
    found = windows(t, f, f, f, np.repeat([0, 1], [20, 25]))
    assert np.flatnonzero(~np.isnan(found["slope_per_min"])).tolist() == [17, 18, 19, *range(37, 45)]


def test_every_window_of_a_long_run_has_its_own_bursts():
    t = np.arange(2500) * 50.0
    found = windows(t, F0 + t, F0 + t, F0 + t, np.zeros(2500))
    assert found["window_start_s"][17:].tolist() == t[:-17].tolist()
    assert found["nominal_hz"][17:] == pytest.approx(F0 + t[17:] - 8.5 * 50, abs=1e-5)
