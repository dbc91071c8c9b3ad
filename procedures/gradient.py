from typing import Literal

from bench import Run


def gradient(
    run: Run,
    half: Literal["both", "up", "down"] = "both",
    battery_ready: bool = False,
    role: Literal["elt-dt", "elt"] | None = None,
) -> None:
    """Item 11, T.007 A.2.4: points A to F of T.001 Figure 4.1, whole or as the up or the down half."""
    spec = run.edition
    rate = run.requirements.temperatures.ramp_c_per_h
    dwell_s = spec["gradient_dwell_s"]

    def dwell(start: str, end: str, dwell_s: float) -> None:
        run.measure(f"after {start}", spec["gradient_extension_s"], slope="ramp_slope_per_min")
        run.measure(f"until {end}", dwell_s - spec["gradient_extension_s"], slope="slope_per_min")

    if not battery_ready:
        run.ask("battery", "Fit a fresh battery pack.", action={"do": "battery"})
    run.soak(run.tmax_c if half == "down" else run.tmin_c, spec["soak_s"])
    run.switch_on()
    if role == "elt":
        run.trigger("crash")
    run.measure("warm-up", until_s=spec["warm_up_s"])
    if half != "down":
        run.measure("A to B", spec["gradient_lead_s"], slope="slope_per_min")
        with run.purpose("ramp up"):
            run.ramp("B to C", run.tmax_c, rate, slope="ramp_slope_per_min")
    dwell("C", "D", spec.get("gradient_down_dwell_s", dwell_s) if half == "down" else dwell_s)
    if half != "up":
        with run.purpose("ramp down"):
            run.ramp("D to E", run.tmin_c, rate, slope="ramp_slope_per_min")
        dwell("E", "F", dwell_s)
    run.switch_off()
