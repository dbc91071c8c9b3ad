"""Each test's title, and its method in a few lines."""

from dataclasses import dataclass

from bench.record.stored_run import RunRecord
from bench.report.wording import distinct, listed
from bench.standards.requirements import Requirements


@dataclass(frozen=True)
class _Method:
    title: str
    text: str  # the figures in braces come from the limit set
    source: str = ""  # where it is prescribed


_OWN_SCRIPT = "The bench's own script, since T.007's is not known."
_METHODS = {
    "constant-temperature": _Method(
        "Constant temperature",
        "At each temperature the beacon soaks switched off for {soak_h:g} h, and warms up for {warm_up_min:g} "
        "min. A set of 19 bursts follows, and then, where they were asked for, the spectrum, the loads (open, "
        "short and 3:1) and the self-tests.",
        source="T.007 A.2.1.",
    ),
    "thermal-shock": _Method(
        "Thermal shock",
        "After a soak of {soak_h:g} h the beacon is switched on into a step of {shock_step_c:g} °C. From "
        "{warm_up_min:g} min on, every burst of {shock_hold_h:g} h is measured and checked against every limit.",
        source="T.007 A.2.2.",
    ),
    "lifetime": _Method(
        "Operating lifetime at minimum temperature",
        "With a pre-discharged battery, and after a soak of {soak_h:g} h, the beacon runs at its minimum "
        "temperature. Every burst is measured, and the lifetime ends at the first that fails on frequency, power "
        "or message. The homer is measured at the start and at the end.",
        source="T.007 A.2.3.",
    ),
    "gradient": _Method(
        "Temperature gradient",
        "After a soak of {soak_h:g} h the beacon runs through the ramps and dwells of T.001 Figure 4.1, from "
        "point A to point F, or through one half of them. Every burst is measured and checked against every limit.",
        source="T.007 A.2.4.",
    ),
    "coding": _Method(
        "Beacon coding software",
        "The beacon is coded with each declared protocol. Its operational and self-test messages are received and "
        "decoded, at two places for a location protocol.",
        source="T.007 A.2.8.",
    ),
    "navigation": _Method(
        "Navigation system",
        "The beacon's navigation input is given, moved and taken away. The position in each burst shows the "
        "defaults, the time to a fix and its error, the updates, and how long the last position is kept.",
        source="T.007 A.3.8.",
    ),
    "return-link": _Method(
        "Return link service",
        "Right and wrong return-link messages are sent to the beacon, and its bursts show which it has taken. "
        "What only an eye can see is declared by the operator.",
        source="T.007 A.3.8.8.",
    ),
    "activation": _Method(
        "Activation and cancellation",
        "Each trigger is applied and lifted, alone and with each other one. Every cancellation is watched to its "
        "end, and one is cut short by a new trigger. A beacon that survives a crash is then given one.",
        source=_OWN_SCRIPT,
    ),
    "battery-current": _Method(
        "Battery current",
        "The current is sampled every 10 ms in each mode, for Table F-E.1.",
    ),
    "currents": _Method("Battery current", "The current in each mode, for Table F-E.1."),
    "battery-discharge": _Method(
        "Battery pre-discharge",
        "The beacon runs on the lifetime test's pack for the time of Table F-E.2.",
    ),
    "ageing": _Method(
        "Oscillator ageing",
        "A logarithmic curve is fitted to the measured drift, and extrapolated.",
    ),
    "tcxo": _Method(
        "TCXO",
        "The maker's points are paired with the gradient test's, and the worst case is aged.",
    ),
    "satellite": _Method(
        "Satellite qualitative test",
        "Each pass's ID and Doppler position are checked against the true ones.",
    ),
    "antenna": _Method(
        "Antenna characteristics",
        "At each azimuth and elevation a burst is received at rest, in both polarisations. Their EIRP is checked "
        "against its limits, also at the end of life.",
        source="T.007 Annex B.",
    ),
}

# For a schedule of several phases, which is measured with no warm-up.
_FROM_THE_FIRST_BURST = {
    "constant-temperature": _Method(
        "Constant temperature",
        "At each temperature the beacon soaks switched off for {soak_h:g} h. It is measured from its first burst "
        "through every phase of its schedule. Then follow, where they were asked for, the spectrum, the loads "
        "(open, short and 3:1) and the self-tests.",
    ),
    "thermal-shock": _Method(
        "Thermal shock",
        "After a soak of {soak_h:g} h the beacon is switched on into a step of {shock_step_c:g} °C. Every burst "
        "of {shock_hold_h:g} h, from the first on, is measured and checked against every limit.",
    ),
    "navigation": _Method(
        "Navigation system",
        "The beacon is given no input, places at rest, and a climbing track at 250 m/s; then the input is taken "
        "away. Each burst's position, altitude band and age are checked against the truth.",
        source=_OWN_SCRIPT,
    ),
}


def _is_the_laboratorys(run: RunRecord) -> bool:
    return run.about.own or run.procedure not in _METHODS


def title_of(run: RunRecord) -> str:
    if _is_the_laboratorys(run):
        return f"The laboratory's {run.procedure}"
    return _METHODS[run.procedure].title


def _prescribed(procedure: str, requirements: Requirements) -> str:
    edition = requirements.edition
    method = _METHODS[procedure]
    if len(requirements.schedule.phases) > 1 and not edition["warm_up_s"]:
        method = _FROM_THE_FIRST_BURST.get(procedure, method)
    source = method.source
    if not requirements.table.heading.methods_are_t007s:
        source = "The bench's own method."
    text = method.text.format(
        soak_h=round(edition["soak_s"] / 3600, 2),
        warm_up_min=round(edition["warm_up_s"] / 60, 1),
        shock_step_c=edition["shock_step_c"],
        shock_hold_h=round(edition["shock_hold_s"] / 3600, 2),
    )
    return listed([source, text], " ")


def method_of(run: RunRecord) -> str:
    if _is_the_laboratorys(run):
        names = distinct(one.step.name for one in run.steps)
        return f"Its steps: {'; '.join(names[:30])}."
    prescribed = _prescribed(run.procedure, run.requirements)
    if run.imported:
        return f"Measured elsewhere, and judged from its table. What is prescribed: {prescribed}"
    return prescribed
