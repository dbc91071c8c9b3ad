"""A second-generation beacon for a test. The sets of periods are shortened, as durations are."""

TEST_ID = "99349C3C3E790006C81EAAA"


def second(lab, simulation=None, classes=None, **keys):
    settings = {"middle_bursts": 9, "set_periods": 9, "shock_hold_s": 600, "settling_s": 300}
    lab.edition("t018-2024", settings={key: {"value": value} for key, value in settings.items()}, classes=classes or {})
    simulation = {"phase_bursts": [6, 15]} | (simulation or {})
    return lab.beacon(simulation, **{"hex_id": TEST_ID, "frequency_mhz": 406.05, "homer": False} | keys)
