"""The SoapySDR driver on a stand-in for a USRP B200, whose samples come from the simulated world."""

import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from harness import t007

from sim_instruments.waveform import noise

PLAN = "def own(run):\n    run.switch_on()\n    run.measure('look', 25)\n    run.require('look', 'f1_hz', min=4e8)\n"
PIECE = 100_000


class B200:
    def __init__(self, world):
        self.world, self.opened, self.set, self.sources = world, [], {}, ["internal", "external"]
        self.locked, self.loss = lambda: True, None

    def __call__(self, arguments):
        self.opened.append(arguments)
        return self

    def __getattr__(self, name):
        if name.startswith("set"):
            return lambda *arguments: self.set.update({name[3:]: arguments[-1]})
        if name in ("getSampleRate", "getFrequency"):
            return lambda *_: self.set[name[3:]] + 0.3 * (name == "getFrequency")  # it says where it truly is
        return {
            "getDriverKey": lambda: "b200",
            "getHardwareKey": lambda: "B200",
            "getHardwareInfo": lambda: {"mboard_serial": "3141592"},
            "listClockSources": lambda: self.sources,
            "listSensors": lambda: ["ref_locked"],
            "listSampleRates": lambda *_: [1_024_000, 2_048_000],
            "readSensor": lambda key: str(self.locked()).lower(),
            "deactivateStream": lambda stream: None,
            "closeStream": lambda stream: None,
        }[name]

    def setupStream(self, *_):
        return object()

    def activateStream(self, stream):
        self.next_s = self.world.now

    def readStream(self, stream, buffers, most, timeoutUs):
        rate_hz, first_s = self.getSampleRate(), self.next_s
        if first_s + PIECE / rate_hz > self.world.now - 0.01:
            return SimpleNamespace(ret=-1, flags=0, timeNs=0)
        bursts = [one for one in list(self.world.beacon.sent) if one.start_s - 0.2 < first_s < one.end_s]
        if self.loss and bursts and first_s > bursts[0].start_s + 0.2:
            self.next_s, self.loss = first_s + self.loss / rate_hz, None
            return SimpleNamespace(ret=-4, flags=0, timeNs=0)
        buffers[0][:PIECE] = noise(PIECE, 1e-4)[:PIECE]
        for burst in bursts:
            volts = 10 ** ((burst.power_dbm - 60 + self.set["Gain"] + 3) / 20)
            buffers[0][:PIECE] += burst.signal(first_s - burst.start_s, PIECE, rate_hz, self.getFrequency(), volts)
        self.next_s += PIECE / rate_hz
        return SimpleNamespace(ret=PIECE, flags=4, timeNs=round(first_s * 1e9))


def rack_with(lab, resource="driver=uhd,type=b200", keys=""):
    lab.beacon({"first_burst_s": 10, "periods_s": [10], "power_dbm": 37, "pre_burst_dbm": -40})
    sim = lab.rack({"analyzer": "rtl-tcp", "power_meter": "none"})
    own = f'driver = "soapysdr"\nresource = "{resource}"\nloss_db = 60\ngain_db = 8\nfull_scale_dbm = -11\n{keys}'
    lab.edit_rack(f'driver = "rtl-tcp"\nresource = "{sim.ports["analyzer"].resource}"\nloss_db = 36.2', own)
    device = B200(sim.world)
    module = SimpleNamespace(Device=device, SOAPY_SDR_RX=1, SOAPY_SDR_CF32="CF32")
    sys.modules["SoapySDR"] = module
    lab.callback(sys.modules.pop, "SoapySDR")
    return device


def test_a_locked_and_calibrated_b200_is_judged_like_an_analyzer(lab):
    device = rack_with(lab, keys="sample_rate_hz = 1e6")
    assert lab.run(lab.write("own.py", PLAN)).status == 0
    bursts, report = lab.record.bursts, lab.report()
    assert bursts["f1_hz"].tolist() == pytest.approx([burst.frequency_hz for burst in lab.sent], abs=0.005)
    assert bursts["power_dbm"].tolist() == pytest.approx([37, 37], abs=0.02)
    assert (report.row("lab.f1_hz")["verdict"], report["pre_compliance"]) == ("pass", False)
    assert (device.opened, device.set["GainMode"], device.set["ClockSource"]) == (
        ["driver=uhd,type=b200"],
        False,
        "external",
    )
    assert (device.set["SampleRate"], 200e3 < 406.028e6 - device.set["Frequency"] < 300e3) == (1e6, True)


@pytest.mark.parametrize(("sources", "keys"), [([], ""), (["internal", "external"], 'clock_source = "internal"')])
def test_with_no_reference_input_or_none_chosen_it_is_pre_compliance(lab, sources, keys):
    rack_with(lab, keys=keys).sources = sources
    assert "no locked reference" in lab.check().out


def test_a_lost_lock_is_an_error_beforehand_and_a_gap_in_a_run(lab):
    device = rack_with(lab)
    device.locked = lambda: False
    assert "not locked" in lab.check().out
    device.locked = lambda: len(lab.sent) != 1
    lab.run(lab.write("own.py", PLAN))
    assert (lab.record.bursts["f1_hz"].isna().tolist(), lab.record.gaps[0].kind) == ([True, False], "reference")


def test_a_reported_loss_withholds_its_burst_and_the_hardwares_time_bridges_it(lab):
    rack_with(lab).loss = 20_000
    with mock.patch("bench.analysis.jumps._sudden", lambda capture, carrier: None):
        lab.run(lab.write("own.py", PLAN))
    bursts = lab.record.bursts
    assert (bursts["f1_hz"].isna().tolist(), bursts["faults"].count()) == ([True, False], 0)
    assert np.diff(bursts["stamp_s"]) == pytest.approx([10], abs=1e-3)


def test_a_loss_of_unknown_length_is_a_blind_time(lab):
    rack_with(lab, "driver=rtlsdr,serial=1").loss = 20_000
    lab.run(lab.write("own.py", PLAN))
    assert (len(lab.record.bursts), [gap.cause for gap in lab.record.gaps]) == (1, ["the receiver lost samples"])


@pytest.mark.parametrize(
    "resource",
    [
        "serial=3141592",
        "driver=uhd",
        "driver=uhd,type=x300",
        "driver=uhd,type=b200,addr=192.0.2.1",
        "driver=remote,remote=192.0.2.1",
        "driver=rtlsdr,remote:driver=uhd",
        "driver=remote,driver=rtlsdr",
        "driver=plutosdr",
    ],
)
def test_nothing_is_opened_that_would_search_or_is_remote(lab, resource):
    device = rack_with(lab, resource)
    assert (lab.check().status, device.opened) == (2, [])


@pytest.mark.parametrize("keys", ["sample_rate_hz = nan", "sample_rate_hz = 1e12"])
def test_an_option_that_no_receiver_takes_is_refused(lab, keys):
    rack_with(lab, keys=keys)
    assert "must be from" in lab.check().err


def test_without_the_module_it_says_so_and_is_still_listed(lab):
    rack_with(lab)
    sys.modules["SoapySDR"] = None
    assert "needs SoapySDR's Python module" in lab.check().err
    assert "error" not in next(one for one in t007("drivers", "--json").json if one["name"] == "soapysdr")


def test_the_lock_is_waited_for(lab):
    device = rack_with(lab)
    device.locked = lambda: device.world.now > 2
    assert "not locked" not in lab.check().out


def test_a_rate_is_taken_from_those_that_the_device_lists(lab):
    device = rack_with(lab, resource="driver=airspy")
    device.listSampleRates = lambda *_: [10e6, 2.5e6]
    assert "streams 2.5 MS/s" in lab.check().out


def test_a_correction_is_sent_if_the_rack_file_has_one(lab):
    device = rack_with(lab, keys="ppm = 12")
    lab.check()
    assert device.set["FrequencyCorrection"] == 12
