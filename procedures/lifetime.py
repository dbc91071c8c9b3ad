from itertools import takewhile

from pydantic import NonNegativeFloat

from bench import Run

_HOMER_AFTER_S = 300


def _fit_battery(run: Run) -> None:
    """Asks for the pre-discharged pack, and for whatever is not yet known of its pre-discharge."""
    pack = run.beacon.battery
    since_last_lifetime = list(takewhile(lambda name: name != "lifetime", reversed(run.earlier)))
    if run.earlier[-1:] != ["battery-discharge"]:
        text = "Fit the pre-discharged battery pack, and select the mode that draws most current."
        run.ask("battery", text, action={"do": "battery"})
    if run.edition.has_row("10.predischarge_h") and "battery-discharge" not in since_last_lifetime:
        if pack is None:
            text = "How many hours of pre-discharge does Table F-E.2 require? (Empty if not known.)"
            with run.purpose("required discharge"):
                run.ask("pre-discharge required", text, answer="number")
        if pack is None or pack.discharged_h is None:
            with run.purpose("discharge"):
                run.ask("pre-discharge done", "For how many hours was this pack pre-discharged?", answer="number")


def _check_crash_time(run: Run, crash_after_min: float) -> None:
    if not run.requirements.crashes:
        run.refuse("crash_after_min: only a crash-survivable or combined ELT(DT) has a crash")
    limit = run.edition.limits["crash_min"]
    if limit.outside(crash_after_min):
        text = f"crash_after_min: must be at least {limit.min:g}"
        if limit.max:
            text += f" and at most {limit.max:g}"
        run.refuse(text)


def _crash_s(run: Run, crash_after_min: float | None) -> float:
    """Returns the time from switch-on to the crash. By default it is the longest that the edition names."""
    if crash_after_min is not None:
        return 60 * crash_after_min
    limit = run.edition.limits["crash_min"]
    return 60 * (limit.max or limit.min or 0)


def _survives(run: Run, name: str, until_s: float | None) -> bool:
    """Measures until this time from switch-on, or until the first failure. Returns whether nothing failed."""
    excused_s = run.edition["lifetime_excused_s"]
    measured = run.measure(name, until_s=until_s, slope="slope_per_min", excused_s=excused_s, stop_on_failure=True)
    return not measured.failed


def _measure_homer(run: Run, name: str, purpose: str) -> None:
    if run.beacon.homer and run.edition.has_row("10.homer"):
        with run.purpose(purpose):
            run.homer(name)


def _run_down(run: Run, margin_h: float | None, crash_after_min: float | None) -> None:
    """Follows the beacon from its switch-on to its first failure, or to the end of the margin."""
    requirements = run.requirements
    declared_s = requirements.lifetime_s
    homer_on_s = 0.0
    if requirements.crashes:  # such a unit starts its homer only then
        homer_on_s = _crash_s(run, crash_after_min)
        if not _survives(run, "in flight", homer_on_s):
            return
        run.trigger("crash")
    if not _survives(run, "first minutes", min(homer_on_s + _HOMER_AFTER_S, declared_s)):
        return
    _measure_homer(run, "homer at start", "homer at start")

    # It waits for one more burst, so that a burst shows that the whole declared time was reached.
    end_s = declared_s + requirements.missed_s + requirements.beyond_lifetime_s
    lasted = _survives(run, "declared lifetime", end_s)
    _measure_homer(run, "homer at end", "homer at end")
    if not lasted or margin_h == 0:
        return

    run_on_until_s = None
    if margin_h is not None:
        run_on_until_s = declared_s + margin_h * 3600
    with run.purpose("run-on"):
        _survives(run, "run-on", run_on_until_s)
    _measure_homer(run, "homer after run-on", "run-on")


def lifetime(
    run: Run,
    margin_h: NonNegativeFloat | None = None,
    battery_ready: bool = False,
    crash_after_min: NonNegativeFloat | None = None,
) -> None:
    """Item 10, T.007 A.2.3: at Tmin until the first failure, or margin_h after the declared lifetime."""
    if crash_after_min is not None:
        _check_crash_time(run, crash_after_min)
    if not battery_ready:
        _fit_battery(run)
    run.soak(run.tmin_c, run.edition["soak_s"])
    run.switch_on()
    _run_down(run, margin_h, crash_after_min)
    run.switch_off()
