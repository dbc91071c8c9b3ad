from typing import Literal

from bench import Run


def thermal_shock(
    run: Run, soak_c: float = 20.0, direction: Literal["down", "up"] = "down", transfer: bool = False
) -> None:
    """Item 9, T.007 A.2.2: soak switched off, then switch on into a temperature step."""
    spec = run.edition
    to_c = soak_c + spec["shock_step_c"] * (1 if direction == "up" else -1)
    run.soak(soak_c, spec["soak_s"], chamber_c=to_c if transfer else None)
    run.step_temperature(to_c)
    run.switch_on()
    run.measure("warm-up", until_s=spec["warm_up_s"])
    run.measure("hold", until_s=spec["warm_up_s"] + spec["shock_hold_s"], slope="shock_slope_per_min")
    run.switch_off()
