"""The rows of an ELT(DT): an ordinary beacon's, but for those that differ. T.007's own numbers are not known."""

from bench.standards import ordinary_rows
from bench.standards.family import Line

ITEMS = ordinary_rows.ITEMS | {"19": "Activation and cancellation"}
_UNKNOWN = "T.007's own {} not known to the bench"
_DROPPED = ("3.period_mean_s", "14.", "17.", "15.spread_db")
_MEDIUM_TERM = (".slope_per_min", ".residual", ".tcxo_residual", ".tcxo_slope_per_min")


def _declared(label: str, unknown: str = "") -> Line:
    return Line(f"{label} ({_UNKNOWN.format(unknown)})" if unknown else label, "", "yes", by_condition=False)


ACTIVATION = {
    "19.first_burst_s": Line("First burst after a trigger", "s"),
    "19.trigger": Line("Trigger named in the message", "", "the latest in force"),
    "19.missed_bursts": Line("Missed bursts, while any trigger is in force", "", "none"),
    "19.cancel_first_s": Line("First cancellation message", "s"),
    "19.cancellations": Line("Cancellation messages, and then silence", "", "ten"),
    "19.cancel_period_s": Line("Their spacing", "s"),
    "19.cancel_message": Line("Their content", "", "correct, and identical"),
    "19.restart": Line("A trigger during cancellation", "", "ends it, and restarts the schedule"),
}
CRASH = {
    "19.crash_first_burst_s": Line("After a crash: first burst", "s", limit="first_burst_s"),
    "19.crash_period_s": Line("After a crash: repetition period", "s"),
    "19.crash_period_shortest_s": Line("After a crash: shortest period of a set", "s"),
    "19.crash_period_longest_s": Line("After a crash: longest period of a set", "s"),
    "19.crash_period_std_s": Line("After a crash: standard deviation of the period", "s"),
}
CRASH_TIME = Line("Time from activation to the crash", "min")
ACTIVATION_END = {
    "19.other_limits": ordinary_rows.LINES["9.other_limits"],
    "19.conditions": ordinary_rows.LINES["9.conditions"],
}
_NAVIGATION = {
    "17.default_position": Line("Default values without input", "", "correct"),
    "17.fix_error_m": Line("Position error at rest", "m"),
    "17.track_error_m": Line("Position error along a track", "m"),
    "17.altitude_error_m": Line("Distance of the altitude band from the truth", "m"),
    "17.freshness": Line("Age of the position, bits 113–114", "", "correct"),
    **{
        row_id: ordinary_rows.LINES[row_id]
        for row_id in ("17.last_position_min", "17.encoding", "17.navigation_protection")
    },
    "17.navigation_scripts": _declared("Navigation scripts", "are"),
    **{row_id: ordinary_rows.LINES[row_id] for row_id in ("17.missed_bursts", "17.other_limits", "17.conditions")},
}


def lines(medium_term: bool, crashes: bool) -> dict[str, Line]:
    found = {
        row_id: line
        for row_id, line in ordinary_rows.LINES.items()
        if not row_id.startswith(_DROPPED) and (medium_term or not row_id.endswith(_MEDIUM_TERM))
    }
    found["8.health_checks"] = _declared("Health checks use no self-test, and radiate nothing")
    if crashes:
        found["10.crash_min"] = CRASH_TIME
    found["10.aircraft_power"] = _declared("Limits kept on aircraft power", "repeats are")
    found["14.satellite_test"] = _declared("Satellite test through MEOSAR", "thresholds are")
    found |= _NAVIGATION | ACTIVATION | (CRASH if crashes else {})
    found |= {"19.activation_scripts": _declared("Activation scripts", "are")} | ACTIVATION_END
    return dict(sorted(found.items(), key=lambda entry: int(entry[0].partition(".")[0])))
