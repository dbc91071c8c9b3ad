"""t007 analyze."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.analysis.capture import Capture
from bench.analysis.quantities import QUANTITIES, SECOND_ONLY
from bench.analysis.stability import STABILITY
from bench.cli.console import say, say_json, say_table
from bench.errors import InputError
from bench.inputs.captures import open_recording
from bench.inputs.stamps import holds_stamps, read_stamps
from bench.judging.recorded_bursts import bursts_in_recording, bursts_in_stamps
from bench.judging.recording import judge_recorded
from bench.standards.edition import Edition, load_edition
from bench.standards.families import of_generation

_SIDE_BY_SIDE = 6
_SHOWN = tuple(dict.fromkeys(("time_s", *QUANTITIES, *STABILITY, *SECOND_ONLY, "mask_margin_db")))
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


def _print(rows: list[dict[str, Any]]) -> None:
    def text(row: dict[str, Any], name: str) -> str:
        digits = _DIGITS.get(name.rpartition("_")[2], ".2f")
        return "-" if row.get(name) is None else f"{row[name]:{digits}}" + " FAIL" * (name in row["failed"])

    for first in range(0, len(rows), _SIDE_BY_SIDE):
        part = rows[first : first + _SIDE_BY_SIDE]
        names = [name for name in _SHOWN if any(row.get(name) is not None for row in part)]
        table = [["burst", *map(str, range(first + 1, first + len(part) + 1))]]
        table += [[name, *(text(row, name) for row in part)] for name in names]
        say_table([*table, ["verdict", *(row["verdict"] for row in part)]])
        for number, row in enumerate(part, first + 1):
            message = f"{row['message_hex']}, ID {row['hex_id']}" if row["message_hex"] else "no message"
            say("; ".join([f"burst {number}: {message}", *row["faults"]]))
        say()
    for note in list(dict.fromkeys(note for row in rows for note in row["notes"]))[:12]:
        say(f"note: {note}")


def _plot(capture: Capture, edition: Edition, generation: int, path: Path) -> None:
    from bench.report.figures import write_figure
    from bench.report.plots import PLOTS

    write_figure(PLOTS[generation](capture, of_generation(edition, generation).mask), path)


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
        with open_recording(path, rate_hz, center_hz, kind) as recording:
            if gain_db is not None:
                recording = replace(recording, volts=(recording.volts or 1) * 10 ** (gain_db / 20))
            found = bursts_in_recording(recording, edition)
            for note in () if found.bursts else recording.notes:
                say(f"note: {note}", error=True)
    rows = judge_recorded(found.bursts, edition, found.recorder)
    if as_json:
        say_json(rows)
    else:
        _print(rows)
    if not rows:
        say(f"{path}: no burst was found. Are the rate and the format right?", error=True)
    elif plot and found.first_capture is None:
        say("note: no plot is written, since audio shows neither envelope nor phase", error=True)
    elif plot and found.first_capture:
        _plot(found.first_capture, edition, rows[0]["generation"], plot)
        say(f"Wrote {plot}", error=as_json)
    return int(any(row["verdict"] == "fail" for row in rows))
