"""The sentences of formats 1 and 2, and of imported tables, are read as codes."""

import pytest

from bench.analysis.codes import Fault, FaultCode, faults_in
from bench.record import old_wording


@pytest.mark.parametrize(
    ("faults", "codes"),
    [
        ("drop-out of 6 dB for 5.0 ms; inverted modulation sense", "drop_out inverted"),
        ("the carrier stays on beyond the capture", "stays_on"),
        ("cut off after 80 bits", "cut_off"),
        ("cut off after 80 bits, at the end of the capture", "cut_by_capture"),
        ("12 chips are not those of the spreading codes", "wrong_chips"),
        ("smoke; no preamble", "unknown no_preamble"),
        (None, None),
    ],
)
def test_each_fault_gets_one_code_in_its_place(faults, codes):
    assert old_wording.fault_codes(faults) == codes


def test_only_the_racks_losses_among_the_notes_get_a_code():
    notes = (
        "a self-test at activation; no preamble: no preamble_ms; "
        "the power_meter lost its reference: power_dbm is the analyzer's; the analyzer's alignment had expired"
    )
    assert old_wording.loss_codes(notes) == "instrument_unlocked alignment_expired"
    assert old_wording.is_wake_up(notes)


def test_the_cells_of_a_burst_are_paired():
    found = faults_in("unknown no_preamble", "smoke; no preamble")
    assert found == [Fault(FaultCode.UNKNOWN, "smoke"), Fault(FaultCode.NO_PREAMBLE, "no preamble")]
    assert faults_in(float("nan"), None) == []
