from typing import Literal

from bench import Run


def thermal_shock(
    run: Run,
    soak_c: float | None = None,
    direction: Literal["down", "up"] = "down",
    transfer: bool = False,
    role: Literal["elt-dt", "elt"] | None = None,
) -> None:
    """Item 9, T.007 A.2.2: soak switched off, then switch on into a temperature step."""
    spec = run.edition
    step_c = spec["shock_step_c"]
    if direction == "down":
        step_c = -step_c
    if soak_c is None:  # 20 °C, or as near to it as the class allows
        soak_c = min(max(20.0, run.tmin_c - step_c), run.tmax_c - step_c)
    chamber_c = None
    if transfer:  # the beacon soaks outside, while the chamber waits at the temperature of the shock
        chamber_c = soak_c + step_c
    run.soak(soak_c, spec["soak_s"], chamber_c=chamber_c)
    if transfer:
        run.step_temperature(soak_c + step_c)
        run.switch_on()
    else:
        run.switch_on_into(soak_c + step_c)
    if role == "elt":
        run.trigger("crash")
    if spec["warm_up_s"] or not spec.get("settling_s"):
        run.measure("warm-up", until_s=spec["warm_up_s"])
    else:
        run.measure("first minutes", until_s=min(spec["settling_s"], spec["shock_hold_s"]), slope="shock_slope_per_min")
    run.measure("hold", until_s=spec["warm_up_s"] + spec["shock_hold_s"], slope="shock_slope_per_min")
    run.switch_off()
