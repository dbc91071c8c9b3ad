from bench import Run

_STANDBY_S = 60.0
_OPERATING_S = 900.0


def battery_current(run: Run, standby_range_a: float = 1e-4) -> None:
    """Table F-E.1: mean and peak battery current in each mode. Needs an ammeter."""
    run.await_ambient()
    run.current("standby", _STANDBY_S, standby_range_a)
    run.self_test("self-test", mode="self-test")
    if run.beacon.gnss_self_test:
        run.self_test("GNSS self-test", gnss=True, mode="GNSS self-test")
    run.switch_on()
    run.current("operating, first 15 min", _OPERATING_S, 3)
    run.current("operating, next 15 min", _OPERATING_S, 3)
    run.switch_off()


def battery_discharge(run: Run, battery_ready: bool = False) -> None:
    """Runs the beacon on a fresh pack for the time that Table F-E.2 requires before the lifetime test."""
    hours = run.requirements.predischarge_h
    if hours is None:
        run.refuse("the beacon file has no [battery] table to compute the time from")
    run.await_ambient()
    if not battery_ready:
        text = "Fit the fresh pack for the lifetime test, and select the mode that draws most current."
        run.ask("battery", text, action={"do": "battery"})
    run.switch_on()
    with run.purpose("discharge"):
        run.measure("discharge", hours * 3600)
    run.switch_off()
