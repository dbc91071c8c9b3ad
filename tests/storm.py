"""One storm of link faults, and all that must hold after it."""

import numpy as np

from bench.steps import Homer


def check_against_truth(lab):
    """Every recorded burst is one that was sent, once, with its true values."""
    record = lab.record
    bursts, sent_s = record.bursts, np.array([burst.start_s for burst in lab.sent])
    world_s = bursts["run_s"].to_numpy() + record.starts[0].origin
    nearest = np.abs(world_s[:, None] - sent_s).argmin(axis=1)
    assert len(set(nearest)) == len(bursts) > 0
    assert bursts["burst"].tolist() == list(range(1, len(bursts) + 1))
    assert (np.abs(world_s - sent_s[nearest]) <= bursts["time_error_s"] + 0.002).all()
    truth = [lab.sent[index] for index in nearest]
    for column, name, allowed in (
        ("f1_hz", "frequency_hz", 0.15),
        ("f2_hz", "frequency_hz", 0.004 if "analyzer" in record.equipment else 0.02),
        ("power_dbm", "power_dbm", 0.03),
    ):
        if column.endswith("_hz") and "frequency" in record.unproven:
            continue
        assert not (np.abs(bursts[column] - [getattr(burst, name) for burst in truth]) > allowed).any(), column
    withheld = bursts["notes"].str.contains("no message_power_dbm|lost samples", na=False)
    assert bursts["message_hex"].tolist() == [
        None if lost else burst.shape.message_hex for burst, lost in zip(truth, withheld, strict=True)
    ]
    # No window or period bridges a lost burst, and each lost burst lies in a listed gap or a planned pause.
    assert (np.diff(nearest)[np.diff(bursts["series"]) == 0] == 1).all()
    pauses = [record.span(step) for step in record.steps_of(Homer) if record.events("pause")]
    spans = [(gap.start_s, gap.end_s) for gap in record.gaps] + pauses
    for index in set(range(nearest[-1])) - set(nearest):
        at_s = sent_s[index] - record.starts[0].origin
        assert any(start_s - 1 <= at_s <= end_s + 1 for start_s, end_s in spans), at_s


def weather_storm(lab, seed, use=None):
    """Even seeds have a healthy beacon, odd ones a failing one. Returns the verdict."""
    failing = (
        [{"power_dbm": 34.8}, {"slope_per_min": 2.2e-9}, {"short_term": 2.2e-9}][seed // 2 % 3] if seed % 2 else {}
    )
    lab.edition(settings={"shock_hold_s": {"value": 3600}})
    lab.beacon({"seed": seed, **failing}).rack(use, storm=seed, storm_every_s=240)
    result = lab.run("thermal-shock")
    if not list(lab.out.glob("*/record.sqlite")):
        assert result.status == 3  # the storm hit the pre-run check
        return "not started"
    assert lab.record.state == "finished", result.out[-600:]
    check_against_truth(lab)
    verdict = lab.report()["items"]["9"]
    assert verdict != ("pass" if failing else "fail"), result.out
    assert result.status == {"pass": 0, "fail": 1, "incomplete": 3}[verdict] or verdict == "incomplete"
    return verdict
