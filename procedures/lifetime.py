from itertools import takewhile

from pydantic import NonNegativeFloat

from bench import Run

_HOMER_AFTER_S = 300


def _fit_battery(run: Run) -> None:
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


def lifetime(
    run: Run,
    margin_h: NonNegativeFloat | None = None,
    battery_ready: bool = False,
    crash_after_min: NonNegativeFloat | None = None,
) -> None:
    """Item 10, T.007 A.2.3: at Tmin until the first failure, or margin_h after the declared lifetime."""
    spec = run.edition
    declared_s = run.requirements.lifetime_s

    def survives(name: str, until_s: float | None) -> bool:
        excused_s = spec["lifetime_excused_s"]
        return not run.measure(
            name, until_s=until_s, slope="slope_per_min", excused_s=excused_s, stop_on_failure=True
        ).failed

    def homer(name: str, aim: str) -> None:
        if run.beacon.homer and spec.has_row("10.homer"):
            with run.purpose(aim):
                run.homer(name)

    if crash_after_min is not None and not run.requirements.crashes:
        run.refuse("crash_after_min: only a crash-survivable or combined ELT(DT) has a crash")
    if crash_after_min is not None and (limit := spec.limits["crash_min"]).outside(crash_after_min):
        run.refuse(
            f"crash_after_min: must be at least {limit.min:g}" + (f" and at most {limit.max:g}" if limit.max else "")
        )
    if not battery_ready:
        _fit_battery(run)
    run.soak(run.tmin_c, spec["soak_s"])
    run.switch_on()
    alive = True
    from_s = 0.0
    if run.requirements.crashes:  # it is then that such a unit starts its homer
        limit = spec.limits["crash_min"]
        from_s = 60 * ((limit.max or limit.min or 0) if crash_after_min is None else crash_after_min)
        if alive := survives("in flight", from_s):
            run.trigger("crash")
    if alive and survives("first minutes", min(from_s + _HOMER_AFTER_S, declared_s)):
        homer("homer at start", "homer at start")
        # One more burst, so that a burst bears witness to the whole declared time.
        lasted = survives(
            "declared lifetime", declared_s + run.requirements.missed_s + run.requirements.beyond_lifetime_s
        )
        homer("homer at end", "homer at end")
        if lasted and margin_h != 0:
            with run.purpose("run-on"):
                survives("run-on", None if margin_h is None else declared_s + margin_h * 3600)
            homer("homer after run-on", "run-on")
    run.switch_off()
