from typing import Literal

from bench import Run


def gradient(
    run: Run,
    half: Literal["both", "up", "down"] = "both",
    battery_ready: bool = False,
    role: Literal["elt-dt", "elt"] | None = None,
) -> None:
    """Item 11, T.007 A.2.4: points A to F of T.001 Figure 4.1, whole or as the up or the down half."""
    legs = run.requirements.gradient_legs(half)
    rate_c_per_h = run.requirements.temperatures.ramp_c_per_h
    extension_s = run.edition["gradient_extension_s"]

    if not battery_ready:
        run.ask("battery", "Fit a fresh battery pack.", action={"do": "battery"})
    run.soak(legs[0].from_c, run.edition["soak_s"])
    run.switch_on()
    if role == "elt":
        run.trigger("crash")
    run.measure("warm-up", until_s=run.edition["warm_up_s"])
    for leg in legs:
        if leg.is_ramp:
            with run.purpose(leg.purpose):
                run.ramp(leg.name, leg.to_c, rate_c_per_h, slope="ramp_slope_per_min")
        elif leg.follows_a_ramp:
            run.measure(f"after {leg.start}", extension_s, slope="ramp_slope_per_min")
            run.measure(f"until {leg.end}", leg.duration_s - extension_s, slope="slope_per_min")
        else:
            run.measure(leg.name, leg.duration_s, slope="slope_per_min")
    run.switch_off()
