"""t007 analyze."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.analysis.capture import Capture
from bench.analysis.quantities import QUANTITIES, SECOND_ONLY
from bench.analysis.stability import STABILITY
from bench.cli.console import ExitStatus, say, say_json, say_table
from bench.errors import InputError
from bench.inputs.captures import open_recording
from bench.inputs.stamps import holds_stamps, read_stamps
from bench.judging.recorded_bursts import RecordedBursts, bursts_in_recording, bursts_in_stamps
from bench.judging.recording import judge_recorded
from bench.judging.result import Verdict
from bench.standards.edition import Edition, load_edition
from bench.standards.families import WAVEFORMS, of_generation

_SIDE_BY_SIDE = 6
_MOST_NOTES = 12
_SHOWN = tuple(dict.fromkeys(("time_s", *QUANTITIES, "message_power_dbm", *STABILITY, *SECOND_ONLY, "mask_margin_db")))
# By the last word of a quantity's name. One burst is shown more finely than the report shows a result.
_DIGITS = {
    "cps": ".3f",
    "cps2": ".3f",
    "chips": ".4f",
    "hz": ".3f",
    "rad": ".3f",
    "us": ".1f",
    "symmetry": ".4f",
    "term": ".2e",
    "min": ".2e",
    "residual": ".2e",
}


def _figure(row: dict[str, Any], name: str) -> str:
    if row.get(name) is None:
        return "-"
    text = format(row[name], _DIGITS.get(name.rpartition("_")[2], ".2f"))
    if name in row["failed"]:
        text += " FAIL"
    return text


def _print_side_by_side(rows: list[dict[str, Any]], first_number: int) -> None:
    numbers = range(first_number, first_number + len(rows))
    table = [["burst", *map(str, numbers)]]
    for name in dict.fromkeys([*_SHOWN, *(name for row in rows for name in row["failed"])]):
        if any(row.get(name) is not None for row in rows):
            table.append([name, *(_figure(row, name) for row in rows)])
    table.append(["verdict", *(row["verdict"] for row in rows)])
    say_table(table)
    for number, row in zip(numbers, rows, strict=True):
        message = "no message"
        if row["message_hex"]:
            message = f"{row['message_hex']}, ID {row['hex_id']}"
        say("; ".join([f"burst {number}: {message}", *row["faults"]]))
    say()


def _print(rows: list[dict[str, Any]]) -> None:
    for first in range(0, len(rows), _SIDE_BY_SIDE):
        _print_side_by_side(rows[first : first + _SIDE_BY_SIDE], first + 1)
    notes = []
    for row in rows:
        notes += row["notes"]
    for note in list(dict.fromkeys(notes))[:_MOST_NOTES]:
        say(f"note: {note}")


def _plot(capture: Capture | None, edition: Edition, generation: int, path: Path, as_json: bool) -> None:
    if capture is None:
        say("note: no plot is written, since audio shows neither envelope nor phase", error=True)
        return
    from bench.report.burst_plots import capture_plots
    from bench.report.figures import write_figure

    mask = of_generation(edition, generation).mask
    write_figure(capture_plots(capture, WAVEFORMS[generation], mask), path)
    say(f"Wrote {path}", error=as_json)


def _bursts_in_samples(
    path: Path,
    rate_hz: float | None,
    center_hz: float | None,
    kind: str | None,
    gain_db: float | None,
    edition: Edition,
) -> RecordedBursts:
    with open_recording(path, rate_hz, center_hz, kind) as recording:
        if gain_db is not None:
            recording = replace(recording, volts=(recording.volts or 1) * 10 ** (gain_db / 20))
        found = bursts_in_recording(recording, edition)
        if not found.bursts:
            for note in recording.notes:
                say(f"note: {note}", error=True)
    return found


def run(
    path: Path,
    rate_hz: float | None,
    center_hz: float | None,
    kind: str | None,
    gain_db: float | None,
    edition_name: str,
    plot: Path | None,
    as_json: bool,
    lo_hz: float | None = None,
    cycles: int | None = None,
) -> int:
    edition = load_edition(edition_name)
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: must end in .png, .svg or .pdf")
    if holds_stamps(path, kind):
        found = bursts_in_stamps(*read_stamps(path, kind, lo_hz or 0, cycles or 1))
    elif lo_hz or cycles:
        raise InputError(f"{path}: --lo and --cycles need a column time_s or period_s, or --format stamps or periods")
    else:
        found = _bursts_in_samples(path, rate_hz, center_hz, kind, gain_db, edition)
    rows = judge_recorded(found.bursts, edition, found.recorder)
    if as_json:
        say_json(rows)
    else:
        _print(rows)
    if not rows:
        say(f"{path}: no burst was found. Are the rate and the format right?", error=True)
    elif plot:
        _plot(found.first_capture, edition, rows[0]["generation"], plot, as_json)
    return exit_status(rows)


def exit_status(rows: list[dict[str, Any]]) -> int:
    if any(row["verdict"] == Verdict.FAIL for row in rows):
        return ExitStatus.BEACON_FAILED
    if {row["verdict"] for row in rows} == {Verdict.PASS}:
        return ExitStatus.DONE
    return ExitStatus.INCOMPLETE
