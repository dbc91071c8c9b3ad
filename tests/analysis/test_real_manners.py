"""A healthy transmitter's blemishes change no value, and are no fault."""

import numpy as np
import pytest
from truth import RLB33, SHORT, TOLERANCE, Truth, changed

from bench.analysis.burst import measure_burst


@pytest.mark.parametrize("message", [RLB33, SHORT])
@pytest.mark.parametrize("tail_ms", [0.6, 1.2, 1.9, 2.6, 3.7, 4.3])
def test_an_amplifier_that_stays_on_after_the_last_bit_only_lengthens_the_burst(message, tail_ms):
    truth = Truth(message=message, tail_ms=tail_ms)
    burst = measure_burst(truth.capture())
    assert (burst.message_hex, burst.faults) == (message, [])
    assert burst.values["duration_ms"] == pytest.approx(truth.expected()["duration_ms"], abs=0.1)


@pytest.mark.parametrize("length_ms", [440.5, 442, 443.3, 444.3])
def test_a_long_message_that_a_timer_cuts_is_read_to_bit_112(length_ms):
    truth = Truth()
    burst = measure_burst(changed(truth, lambda ms: ms < length_ms))
    assert (burst.message_hex, burst.faults) == (RLB33[:28], [])


@pytest.mark.parametrize("wobble_hz", [3, 7, 20, 37, 60, 120])
@pytest.mark.parametrize("start_rad", [0, 1, 2.5])
def test_a_wobble_moves_no_level_and_each_gate_reads_its_mean_frequency(wobble_hz, start_rad):
    def wobble_rad(ms):
        return 0.02 * np.sin(2 * np.pi * wobble_hz * ms / 1e3 + start_rad)

    truth = Truth(pos=1.15, neg=-1.12)
    expected = truth.expected()
    for name, opens_ms in (("f1_hz", 12), ("f2_hz", 215), ("f3_hz", 315)):
        expected[name] += (wobble_rad(opens_ms + 100) - wobble_rad(opens_ms)) / (2 * np.pi * 0.1)
    burst = measure_burst(changed(truth, lambda ms: np.exp(1j * wobble_rad(ms))))
    for name in ("phase_pos_rad", "phase_neg_rad", "f1_hz", "f2_hz", "f3_hz"):
        assert burst.values[name] == pytest.approx(expected[name], abs=TOLERANCE[name]), name


@pytest.mark.parametrize("drift_hz_s", [-300, -100, 30, 300])
@pytest.mark.parametrize("snr_db", [0, 50])
def test_a_drifting_carrier_is_followed(drift_hz_s, snr_db):
    truth = Truth(drift_hz_s=drift_hz_s, snr_db=snr_db)
    burst = measure_burst(truth.capture())
    assert (burst.message_hex, burst.faults) == (RLB33, [])
    assert burst.values["f3_hz"] == pytest.approx(truth.expected()["f3_hz"], abs=0.5)
