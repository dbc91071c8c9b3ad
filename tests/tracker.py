"""An ELT(DT) for a test, under an edition in which only durations are shortened."""

OFF_AIR_ID = "1C720000003FDFF"
PLAIN = {"temperatures": "ambient", "vswr": False, "spurious": "skip", "self_test": False}
_SHORT_LIVES = {
    "dt_duration_h": {"min": 0.3},
    "dt_survivable_duration_h": {"min": 1},
    "dt_combined_duration_h": {"min": 1},
    "dt_survivable_crash_min": {"min": 5, "max": 10},
    "dt_combined_crash_min": {"min": 10},
    "last_position_min": {"min": 5, "max": 7},
}


def tracker(lab, simulation=None, classes=None, **keys):
    lab.edition(limits=_SHORT_LIVES, settings={"no_input_s": {"value": 100}}, classes=classes or {})
    simulation = {"position_hold_min": 6} | (simulation or {})
    return lab.beacon(simulation, **{"kind": "elt-dt", "hex_id": OFF_AIR_ID, "lifetime_h": 0.3, "homer": False} | keys)


def failing(lab):
    """Each failed row's id, with its variant where it has one."""
    return {f"{row['id']} {row['variant'] or ''}".strip() for row in lab.report()["rows"] if row["verdict"] == "fail"}
