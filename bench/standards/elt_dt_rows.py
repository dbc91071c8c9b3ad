"""The rows of a first-generation ELT(DT). They are an ordinary beacon's, but for those that differ.

T.007's own numbers for these rows are not known.
"""

from dataclasses import replace

from bench.standards import t001_rows
from bench.standards.rows import Check, ResultTable, Row, by_id, declared

ITEMS = t001_rows.ITEMS | {"19": "Activation and cancellation"}
_REPLACED_ITEMS = ("14", "17")
_DROPPED_ROWS = ("3.period_mean_s", "15.spread_db")
_MEDIUM_TERM = ("slope_per_min", "residual", "tcxo_residual", "tcxo_slope_per_min")

PERIODS = Row("3.period_s", Check.PERIODS_BY_PHASE)
CRASH_TIME = Row("10.crash_min", Check.OWN)
ACTIVATION = [
    Row("19.first_burst_s", Check.OWN, "First burst after a trigger"),
    Row("19.trigger", Check.OWN, "Trigger named in the message", "the latest in force"),
    Row("19.missed_bursts", Check.OWN, "Missed bursts, while any trigger is in force", "none"),
    Row("19.cancel_first_s", Check.OWN),
    Row("19.cancellations", Check.OWN, "Cancellation messages, and then silence", "ten"),
    Row("19.cancel_period_s", Check.OWN, "Their spacing"),
    Row("19.cancel_message", Check.OWN, "Their content", "correct, and identical"),
    Row("19.restart", Check.OWN, "A trigger during cancellation", "ends it, and restarts the schedule"),
]
AFTER_A_CRASH = [
    Row("19.crash_first_burst_s", Check.OWN, limit="first_burst_s"),
    Row("19.crash_period_s", Check.PERIODS_BY_PHASE),
    Row("19.crash_period_shortest_s", Check.OWN),
    Row("19.crash_period_longest_s", Check.OWN),
    Row("19.crash_period_std_s", Check.OWN),
]
_NAVIGATION = [
    Row("17.default_position", Check.IN_FLIGHT, "Default values without input", "correct"),
    Row("17.fix_error_m", Check.IN_FLIGHT, "Position error at rest"),
    Row("17.track_error_m", Check.IN_FLIGHT),
    Row("17.altitude_error_m", Check.IN_FLIGHT),
    Row("17.freshness", Check.IN_FLIGHT, "Age of the position, bits 113–114", "correct"),
    replace(t001_rows.ROWS["17.last_position_min"], check=Check.IN_FLIGHT),
    replace(t001_rows.ROWS["17.encoding"], check=Check.IN_FLIGHT),
    t001_rows.ROWS["17.navigation_protection"],
    declared("17.navigation_scripts", "Navigation scripts (T.007's own are not known to the bench)"),
    t001_rows.ROWS["17.missed_bursts"],
    t001_rows.ROWS["17.other_limits"],
    replace(t001_rows.ROWS["17.conditions"], check=Check.IN_FLIGHT),
]


def table(medium_term: bool, crashes: bool) -> ResultTable:
    """Only a unit that is an ELT too has limits on its medium-term stability. Not every unit survives a crash."""
    rows = [row for row in t001_rows.ROWS.values() if row.item not in _REPLACED_ITEMS and row.id not in _DROPPED_ROWS]
    if not medium_term:
        rows = [row for row in rows if row.quantity not in _MEDIUM_TERM]
    rows.append(replace(t001_rows.ROWS["2.supplementary"], wording="Trigger and altitude, bits 107–112"))
    rows += [PERIODS, *_NAVIGATION, *ACTIVATION]
    if crashes:
        rows += [CRASH_TIME, *AFTER_A_CRASH]
    rows += [
        declared("8.health_checks", "Health checks use no self-test, and radiate nothing"),
        declared("10.aircraft_power", "Limits kept on aircraft power (T.007's own repeats are not known to the bench)"),
        declared(
            "14.satellite_test", "Satellite test through MEOSAR (T.007's own thresholds are not known to the bench)"
        ),
        declared("19.activation_scripts", "Activation scripts (T.007's own are not known to the bench)"),
        t001_rows.other_limits(19),
        t001_rows.conditions(19),
    ]
    return ResultTable(ITEMS, by_id(rows))
