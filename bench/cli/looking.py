"""t007 look."""

from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.racks import open_front_end
from bench.analysis.measured import Burst
from bench.analysis.stability import WINDOW
from bench.cli.analyzing import exit_status
from bench.cli.console import say, say_json, say_table
from bench.cli.simulation import named_rack
from bench.judging.recording import Recorder, judge_recorded, limits_of
from bench.message.decode import decode
from bench.report.wording import range_of, rounded
from bench.runner.checks import look as looking
from bench.standards.edition import load_edition
from bench.standards.quantities import quantity_of

_ALWAYS_SHOWN = ("power_dbm", "bit_rate_bps", "f1_hz", "frequency_hz")  # also where the rack has no scale for them


class _Bursts:
    """Judges each burst as it comes, and prints it unless JSON is wanted."""

    def __init__(self, front_end: FrontEnd, wanted: int | None, mhz: float | None, as_json: bool) -> None:
        self._channel_hz = mhz and mhz * 1e6
        self._front_end = front_end
        self._wanted = wanted
        self._as_json = as_json
        self._edition = load_edition("2024")
        self._window: deque[Burst] = deque(maxlen=WINDOW)
        self._recorder: Recorder | None = None
        self.rows: list[dict[str, Any]] = []

    def _recorder_for(self, first: Burst) -> Recorder:
        lacking = self._front_end.uncalibrated
        now = datetime.fromtimestamp(self._front_end.station.clock.utc(), UTC)
        start = now - timedelta(seconds=first.time_s)
        return Recorder(
            start,
            is_scaled="power" not in lacking,
            is_locked="frequency" not in lacking,
            knows_its_loss=True,
            channel_hz=self._channel_hz,
        )

    def take(self, burst: Burst) -> bool:
        self._recorder = self._recorder or self._recorder_for(burst)
        self._window.append(burst)
        row = judge_recorded(self._window, self._edition, self._recorder)[-1]
        self.rows.append(row)
        if not self._as_json:
            self._print(row, burst, self._recorder)
        return len(self.rows) != self._wanted

    def _print(self, row: dict[str, Any], burst: Burst, recorder: Recorder) -> None:
        when = f"{row['time_s']:.1f} s after switch-on"
        if len(self.rows) > 1:
            when += f" and {row['time_s'] - self.rows[-2]['time_s']:.2f} s after the burst before"
        say(f"Burst {len(self.rows)}, {when}: {row['verdict']}")
        limits = limits_of(burst, self._edition, recorder)
        table = [("  quantity", "value", "limit", "margin", "")]
        for name, value in row.items():
            quantity = quantity_of(name)
            if isinstance(value, float) and name in _ALWAYS_SHOWN and name not in limits:
                table.append((f"  {quantity.label}", quantity.text(value), "not judged", "", ""))
            if not isinstance(value, float) or name not in limits:
                continue
            margin = f"{rounded(limits[name].margin(value))} {quantity.unit_of_a_difference}"
            mark = "FAIL" if name in row["failed"] else ""
            table.append((f"  {quantity.label}", quantity.text(value), range_of(limits[name], name), margin, mark))
        say_table(table)
        if row["message_hex"]:
            message = decode(row["message_hex"])
            say(f"  Message {row['message_hex']}, ID {message.hex_id}")
            # The whole message is shown again only when it has changed.
            if len(self.rows) == 1 or self.rows[-2]["message_hex"] != row["message_hex"]:
                say_table((f"    {bits}", name, meaning) for bits, name, _, meaning in message.table() if meaning)
        for text in dict.fromkeys([*row["faults"], *row["anomalies"], *row["notes"]]):
            say(f"  note: {text}")
        say()


def look(rack_name: str, wanted: int | None, mhz: float | None, files: Sequence[Path], as_json: bool) -> int:
    with named_rack(rack_name, None, files) as (rack, _), open_front_end(looking.without_chamber(rack)) as front_end:
        bursts = _Bursts(front_end, wanted, mhz, as_json)
        say(
            "Each burst is judged by itself. The period and the first-burst delay are shown, and not judged",
            error=as_json,
        )
        try:
            looking.look(front_end, mhz, partial(say, error=as_json), bursts.take)
        finally:
            if as_json:
                say_json(bursts.rows)
    return exit_status(bursts.rows)
