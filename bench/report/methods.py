"""Each test's title, and its method in a few lines. The figures in braces are the limit set's own."""

import re

from bench.record.stored_run import RunRecord

_TESTS = {
    "constant-temperature": (
        "Constant temperature",
        "T.007 A.2.1. At each temperature the beacon soaks switched off for {soak_h:g} h, and warms up for "
        "{warm_up_min:g} min. A set of 19 bursts follows, and then, where they were asked for, the spectrum, the loads "
        "(open, short and 3:1) and the self-tests.",
    ),
    "thermal-shock": (
        "Thermal shock",
        "T.007 A.2.2. After a soak of {soak_h:g} h the beacon is switched on into a step of {shock_step_c:g} °C. From "
        "{warm_up_min:g} min on, every burst of {shock_hold_h:g} h is measured and held to every limit.",
    ),
    "lifetime": (
        "Operating lifetime at minimum temperature",
        "T.007 A.2.3. With a pre-discharged battery, and after a soak of {soak_h:g} h, the beacon runs at its minimum "
        "temperature. Every burst is measured, and the lifetime ends at the first that fails on frequency, power or "
        "message. The homer is measured at the start and at the end.",
    ),
    "gradient": (
        "Temperature gradient",
        "T.007 A.2.4. After a soak of {soak_h:g} h the beacon runs through the ramps and dwells of T.001 Figure 4.1, "
        "from point A to point F, or through one half of them. Every burst is measured and held to every limit.",
    ),
    "coding": (
        "Beacon coding software",
        "T.007 A.2.8. The beacon is coded with each declared protocol. Its operational and self-test messages are "
        "received and decoded, at two places for a location protocol.",
    ),
    "navigation": (
        "Navigation system",
        "T.007 A.3.8. The beacon's navigation input is given, moved and taken away. The position in each burst shows "
        "the defaults, the time to a fix and its error, the updates, and how long the last position is kept.",
    ),
    "return-link": (
        "Return link service",
        "T.007 A.3.8.8. Right and wrong return-link messages are sent to the beacon, and its bursts show which it has "
        "taken. What only an eye can see is declared by the operator.",
    ),
    "activation": (
        "Activation and cancellation",
        "The bench's own script, since T.007's is not known. Each trigger is applied and lifted, alone and with each "
        "other one. Every cancellation is watched to its end, and one is cut short by a new trigger. A beacon that "
        "survives a crash is then given one.",
    ),
    "battery-current": ("Battery current", "The current is sampled every 10 ms in each mode, for Table F-E.1."),
    "currents": ("Battery current", "The current in each mode, for Table F-E.1."),
    "battery-discharge": (
        "Battery pre-discharge",
        "The beacon runs on the lifetime test's pack for the time of Table F-E.2.",
    ),
    "ageing": ("Oscillator ageing", "A logarithmic curve is fitted to the measured drift, and extrapolated."),
    "tcxo": ("TCXO", "The maker's points are paired with the gradient test's, and the worst case is aged."),
    "satellite": ("Satellite qualitative test", "Each pass's ID and Doppler position are held to the true ones."),
    "antenna": (
        "Antenna characteristics",
        "T.007 Annex B. At each azimuth and elevation a burst is received at rest, in both polarisations. Their EIRP"
        " is held to its limits, also at the end of life.",
    ),
}

_FROM_THE_FIRST_BURST = {
    "constant-temperature": "At each temperature the beacon soaks switched off for {soak_h:g} h. It is measured from "
    "its first burst through every phase of its schedule. Then follow, where they were asked for, the spectrum, the "
    "loads (open, short and 3:1) and the self-tests.",
    "thermal-shock": "After a soak of {soak_h:g} h the beacon is switched on into a step of {shock_step_c:g} °C. Every "
    "burst of {shock_hold_h:g} h, from the first on, is measured and held to every limit.",
    "navigation": "The bench's own script, since T.007's is not known. The beacon is given no input, places at rest, "
    "and a climbing track at 250 m/s; then the input is taken away. Each burst's position, altitude band and age are "
    "held to the truth.",
}


def title_of(run: RunRecord) -> str:
    return (
        _TESTS[run.procedure][0]
        if run.procedure in _TESTS and not run.about.own
        else f"The laboratory's {run.procedure}"
    )


def method_of(run: RunRecord) -> str:
    if run.procedure not in _TESTS or run.about.own:
        return f"Its steps: {'; '.join(list(dict.fromkeys(one.step.name for one in run.steps))[:30])}."
    edition = run.requirements.edition
    method = _TESTS[run.procedure][1]
    if run.requirements.phased and not edition["warm_up_s"]:
        method = _FROM_THE_FIRST_BURST.get(run.procedure, method)
    method = method.format(
        soak_h=round(edition["soak_s"] / 3600, 2),
        warm_up_min=round(edition["warm_up_s"] / 60, 1),
        shock_step_c=edition["shock_step_c"],
        shock_hold_h=round(edition["shock_hold_s"] / 3600, 2),
    )
    if run.requirements.table.heading:
        method = "The bench's own method. " + re.sub(
            r"^T\.007 [^ ]+( B)?\. |^The bench's own script[^.]*\.007[^.]*\. ", "", method
        )
    return f"Measured elsewhere, and judged from its table. What is prescribed: {method}" if run.imported else method
