from collections.abc import Sequence
from typing import Literal

from bench import Run

from .places import PLACE_A

Condition = Literal["ambient", "tmin", "tmax"]
_ATTEMPTS = 3


def _burst_sets(run: Run, at: str) -> None:
    """Measures a set of bursts, and repeats it if its periods miss the shortest or the longest window."""
    # 18 periods need 19 bursts.
    bursts = run.requirements.window + 1
    for number in range(1, int(run.edition["period_repeats"]) + 2):
        periods_s = run.measure(f"{at}: set {number}", bursts=bursts, timing=True, slope="slope_per_min").periods_s
        if not periods_s or run.requirements.period_windows_met(periods_s):
            return


def _phases(run: Run, at: str) -> None:
    """Measures a schedule with phases from its first burst on. If the rack loses a burst, the count starts again."""
    for attempt in range(_ATTEMPTS):
        if attempt:
            run.switch_off()
        run.switch_on(f"{at}: switch on")
        with run.purpose("burst set"):
            bursts = run.requirements.bursts_to_show()
            if run.measure(f"{at}: schedule", bursts=bursts, timing=True, slope="slope_per_min").counted:
                break
    if "slope_per_min" in run.requirements.windowed:
        with run.purpose("burst set"):
            run.measure(f"{at}: settling", until_s=run.edition["settling_s"], slope="slope_per_min")
            run.measure(f"{at}: medium term", bursts=run.requirements.window, slope="slope_per_min")


def _matched(run: Run, at: str, spurious: str) -> None:
    """Switches the beacon on into the matched load, and measures its bursts and its spectrum."""
    if run.requirements.phased:
        _phases(run, at)
    else:
        run.switch_on(f"{at}: switch on")
        with run.purpose("warm-up"):
            run.measure(f"{at}: warm-up", until_s=run.edition["warm_up_s"])
        with run.purpose("burst set"):
            _burst_sets(run, at)
    if spurious != "skip" and run.requirements.generation == 1:  # each spread burst gives its own spectrum
        run.spectrum(f"{at}: spectrum", spurious)
    run.switch_off()


def _vswr(run: Run, at: str) -> None:
    """Runs the beacon into an open, a short and a 3:1 load.

    The load changes only with the beacon off, since bursts into an open or a short cannot be seen and avoided.
    """
    for load in ("open", "short", "mismatch"):
        with run.purpose(load):
            run.set_load(load)
            run.switch_on(f"{at}: on into {load}")
            if load == "mismatch":
                run.measure(f"{at}: 3:1", bursts=run.requirements.window)
            else:
                run.measure(f"{at}: {load}", run.edition["vswr_hold_s"] + run.requirements.longest_period_s)
            run.switch_off()
    run.set_load(None)


def _self_tests(run: Run, at: str) -> None:
    with run.purpose("self-test"):
        run.self_test(f"{at}: self-test")
    with run.purpose("held self-test"):
        run.self_test(f"{at}: self-test held", held=True)
    if run.beacon.gnss_self_test and run.edition.has_row("8.gnss"):
        with run.purpose("GNSS self-test"):
            run.navigate(f"{at}: GNSS input", run.beacon.position or PLACE_A)
            run.self_test(f"{at}: GNSS self-test", gnss=True, held=run.beacon.gnss_self_test_press_s is None)
        run.navigate(f"{at}: no GNSS input", None)


def constant_temperature(
    run: Run,
    temperatures: Sequence[Condition] = ("ambient", "tmin", "tmax"),
    spurious: Literal["iq", "swept", "skip"] = "iq",
    vswr: bool = True,
    self_test: bool = True,
    quick: bool = False,
) -> None:
    """Items 1 to 8, T.007 A.2.1. With quick the soaks are skipped, and the result is no type approval."""
    if not quick:
        run.declare("self_test_description", "self_test_protection", "self_test_indicators")
        run.declare("gnss_self_test_bounded", "continuous_transmission", "health_checks", "aircraft_power")
    for at in dict.fromkeys(temperatures):
        with run.purpose(case=at):
            if not quick or set(temperatures) != {"ambient"}:
                temperature_c = {"ambient": run.ambient_c, "tmin": run.tmin_c, "tmax": run.tmax_c}[at]
                soak_s = 0 if quick else run.edition["soak_s"]
                run.soak(temperature_c, soak_s, f"{at}: soak")
            with run.purpose("matched load"):
                _matched(run, at, spurious)
            if vswr:
                _vswr(run, at)
            if self_test:
                _self_tests(run, at)
