"""A laboratory's own procedure: t007 run examples/cold_start.py --rack sim --beacon B --out DIR"""

from bench import Run


def cold_start(run: Run, starts: int = 3, least_dbm: float = 36.0) -> None:
    """The first bursts after each of several starts at Tmin, against a limit of the laboratory's own."""
    run.soak(run.tmin_c, 1800)
    for number in range(1, starts + 1):
        run.switch_on()
        run.measure(f"start {number}", bursts=3)
        run.switch_off()
        run.require(f"start {number}", "power_dbm", min=least_dbm, max=39, label="Power from cold")
        run.wait("rest", 600)
