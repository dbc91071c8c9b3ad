"""Each setting that a simulator's last user left spoils a result, so a driver that forgets it fails its suite."""

from dataclasses import dataclass, replace

import pytest
from test_conformance import PAIRS, SUITES, Rig

from bench import RackError
from sim_instruments.dialects import DIALECTS
from sim_instruments.scpi import ScpiSetting

TRACE_ONLY = {"unit", "video_auto", "sweep_type"}
NO_MATTER = {
    ("analyzer", "keysight-x-series"): {*TRACE_ONLY, "level_offset", "frequency_offset"},
    ("analyzer", "rs-fsv"): TRACE_ONLY,
    ("spectrum", "keysight-x-series"): {"slope"},
    ("spectrum", "rs-fsv"): {"slope"},
    # These matter in a rack with no analyzer.
    ("counter", "keysight-53230a"): {"stamp_rate", "filter", "probe", "range", "noise_rejection"},
    ("counter", "pendulum-cnt90"): {"filter", "digital_filter", "hold_off", "attenuation", "fetch_size"},
    ("thermometer", "keysight-34465a"): {"current_null"},
    ("ammeter", "keysight-34465a"): {"unit", "probe_ohms", "temperature_null"},
}
LEFT = [
    (role, driver, name)
    for role, driver in PAIRS
    for name, setting in getattr(DIALECTS[role][driver], "settings", {}).items()
    if setting.left is not None and name not in NO_MATTER.get((role, driver), ())
]


@dataclass(frozen=True)
class Forgotten(ScpiSetting):
    def parse(self, text):
        return self.left, False


@pytest.mark.parametrize(("role", "driver", "name"), LEFT)
def test_a_setting_that_stays_as_it_was_left_fails_the_suite(lab, role, driver, name):
    rig = Rig(lab, role, driver)
    instrument = rig.sim.ports[role].instrument
    setting = instrument.settings[name]
    instrument.settings = instrument.settings | {name: Forgotten(**vars(replace(setting, lasting=True)))}
    with pytest.raises((AssertionError, RackError)):
        SUITES[role](rig)


@pytest.mark.parametrize(
    ("role", "driver", "code"),
    [("spectrum", "hp-8566", "IP;"), *(("power_meter", "hp-437b", code) for code in ("OF0", "DC0", "RL0", "LG", "FR"))],
)
def test_so_does_a_code_that_is_left_out_for_an_instrument_without_scpi(lab, role, driver, code):
    rig = Rig(lab, role, driver)
    link = rig.connection.driver.link
    write = link.write
    link.write = lambda command: None if command.startswith(code) else write(command)
    with pytest.raises(AssertionError):
        SUITES[role](rig)


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("keysight-x-series", "gain"),
        ("keysight-x-series", "slope"),
        ("rs-fsv", "level_offset"),
        ("rs-fsv", "frequency_offset"),
        ("rs-fsv", "slope"),
    ],
)
def test_an_analyzer_that_was_changed_meanwhile_does_not_read_back_as_configured(lab, driver, name):
    rig = Rig(lab, "analyzer", driver)
    assert rig.do(lambda analyzer: (analyzer.configure(rig.setup), analyzer.configured(rig.setup))[1])
    instrument = rig.sim.ports["analyzer"].instrument
    instrument.values[name] = instrument.settings[name].left
    assert not rig.do(lambda analyzer: analyzer.configured(rig.setup))


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        (driver, name)
        for (role, driver), names in NO_MATTER.items()
        for name in sorted(names - {"stamp_rate"})  # fewer stamps are still a signal
        if role == "counter"
    ],
)
def test_a_setting_that_stays_on_a_stamping_counter_shows_in_the_live_check(lab, driver, name):
    instrument = lab.rack({"analyzer": "none", "counter": driver}).ports["counter"].instrument
    setting = instrument.settings[name]
    instrument.settings = instrument.settings | {name: Forgotten(**vars(replace(setting, lasting=True)))}
    assert lab.check("--live").status == 3
