import numpy as np
import pytest
from truth import Truth, random_truth

from bench.analysis.burst import measure_burst
from bench.analysis.homer import homer_overlaps
from bench.analysis.spectrum import burst_mask_margin_db, mask_dbc, peak_spectrum

STEPS = [(3000, -20), (7000, -30), (12000, -35), (24000, -40)]
BAND_HZ = (406.0e6, 406.1e6)


def quick(truth):
    capture = truth.capture()
    return burst_mask_margin_db(capture, measure_burst(capture), STEPS, 100, BAND_HZ)


@pytest.mark.parametrize(("offset_hz", "limit_dbc"), [(5130, -20), (-9130, -30), (15130, -35), (30130, -40)])
@pytest.mark.parametrize("over_db", [2, 6, 20])
def test_a_spur_over_the_mask_shows_in_one_capture(offset_hz, limit_dbc, over_db):
    truth = Truth(spur=(offset_hz, min(limit_dbc + over_db, -14)), rise_us=250, fall_us=250)
    assert quick(truth) == pytest.approx(limit_dbc - truth.spur[1], abs=1.5)


def test_a_spur_outside_the_band_is_not_judged():
    assert quick(Truth(spur=(-30000, -30))) > 0


@pytest.mark.parametrize("snr_db", [30, 50])
def test_the_quick_margin_is_never_less_than_the_full_one(snr_db):
    rng = np.random.default_rng(snr_db)
    for _ in range(15):
        truth = random_truth(rng, rate=200e3, snr_db=snr_db)
        frequency_hz, level_dbm = peak_spectrum(truth.capture(), 100)
        limit_dbc = mask_dbc(frequency_hz - truth.expected()["f1_hz"], STEPS)
        assert quick(truth) > (limit_dbc - level_dbm + truth.power_dbm)[limit_dbc < 0].min() - 0.1


def test_noise_that_hides_the_mask_gives_no_margin():
    assert quick(Truth(snr_db=15)) is None


def homer(breaks):
    """110 s in 1001 points, each the peak of the 0.11 s round it."""
    times_s = np.linspace(0, 110, 1001)
    off = [any(start < at - 0.055 and at + 0.055 < end for start, end in breaks) for at in times_s]
    return np.where(off, -80.0, -19.0)


@pytest.mark.parametrize(
    ("breaks", "error_s", "overlaps"),
    [
        ([(20, 20.52), (70, 70.52)], 0, False),
        ([(20.1, 21.5), (70.1, 71.5)], 0.1, False),
        ([(-1, 111)], 0, False),
        ([], 0, True),
        ([(20, 21.5)], 0, True),
        ([(20.2, 21.5), (70.2, 71.5)], 0, True),
        ([], 0.3, None),
    ],
)
def test_the_homer_overlaps_if_it_is_on_within_a_burst(breaks, error_s, overlaps):
    assert homer_overlaps(homer(breaks), 110, -19, [(20, 20.52), (70, 70.52)], error_s) is overlaps
