"""Yokogawa TA720, as a time-stamping counter behind a mixer. A detector on the burst gives it its gate.

Only commands that were read in a manual are sent. The operator sets the rest on the panel: see docs/racks.md.
"""

import re
from typing import NoReturn

import numpy as np

from bench import LinkError, RackError
from bench.analysis.capture import Floats
from bench.analysis.stamps import Stamps
from bench.rack.roles import Setup

from .counter import CounterDriver

_PERIOD_STEP_S = 25e-12
_STAMP_STEPS_S = (100e-9, 1e-6, 25e-12)  # the first is the TA520's. The TA720's was not found
_HIGHEST_INPUT_HZ = 500e3  # the errors of its single periods add up, and above this they begin to spoil the phase
_HAS_DATA = 1  # the bit of its condition register
_MOST_ERRORS = 30
_PANEL = "on its panel, set the time-stamp mode, a manual trigger level of 0 V, automatic arming and the reference"


def _in_step_with(stamps_s: Floats, periods_s: Floats) -> Floats:
    """Returns when each cycle ended.

    The periods are fine, but may all be a little long. The stamps are coarse, but true.
    """
    skipped_s = np.diff(stamps_s) - periods_s[1:]
    skipped_s[np.abs(skipped_s) < np.median(periods_s) / 2] = 0
    times_s = np.cumsum(periods_s + np.append(0, skipped_s))
    count = np.arange(len(times_s))
    too_long_by_s = np.polyfit(count, times_s - stamps_s, 1)[0]
    result: Floats = times_s - too_long_by_s * count
    return result


class YokogawaTa720(CounterDriver):
    models = "704[35]10.*|TA[57]20.*"
    needs_trigger = False
    advice = f"{_PANEL}, and give it a gate from a detector"
    _is_spent = False  # its last measurement has been fetched

    def blind_spots(self) -> list[str]:
        return [*super().blind_spots(), f"its reference, or its other settings: {_PANEL}"]

    def errors(self, first: str | None = None) -> list[str]:
        found: list[str] = []
        for _ in range(_MOST_ERRORS):
            reply = self.link.query(":STATUS:ERROR?")
            error = re.fullmatch(r'(?::\S+ )?([+-]?\d+) *, *".*"', reply)
            if not error:
                raise LinkError(f":STATUS:ERROR? gave {reply[:60]!r}")
            if not int(error[1]):
                break
            found.append(reply)
        return found

    def configure(self, setup: Setup) -> NoReturn:
        raise RackError("a TA720 only stamps cycles, and so serves only a rack that has no analyzer")

    def read(self) -> None:
        """It never has a gated reading."""

    def recall_cycles(self, setup: Setup) -> None:
        self._input_hz = self.input_hz(setup)

    def expect_cycles(self, setup: Setup) -> None:
        if not self.lo_hz or self.input_hz(setup) > _HIGHEST_INPUT_HZ:
            raise RackError(f"it needs a mixer, with lo_hz near the channel, such as {setup.center_hz - 128e3:.0f}")
        self.recall_cycles(setup)
        self.send(
            "*CLS",
            ":COMMUNICATE:HEADER OFF",
            ":MEASURE:FUNCTION PERIOD,A",
            ":INPUT:ACHANNEL:COUPLING AC",
            ":INPUT:ACHANNEL:IMPEDANCE I50",
            ":SAMPLE:INTERVAL MINIMUM",
            ":SAMPLE:GATE:MODE EXTERNAL",
            ":SAMPLE:GATE:POLARITY POSITIVE",
            ":MEMORY:FORMAT BINARY",
        )

    def _has_data(self) -> bool:
        return bool(int(self.number(":STATUS:CONDITION?")) & _HAS_DATA)

    def arm(self) -> None:
        may_be_waiting = not self._has_data()
        self.link.write(":SSTART")
        errors = self.errors()
        if errors and not may_be_waiting:  # one that still waits for its gate may well refuse a second start
            raise RackError(f":SSTART was refused: {'; '.join(errors)}")
        self._is_spent = False

    def _block(self, what: str, count: int) -> bytes:
        self.send(f":MEMORY:DATASELECT {what}", f":MEMORY:END {count}")
        block = self.link.query_block(":MEMORY:SEND?")
        if len(block) != 4 * count:
            raise LinkError(f":MEMORY:SEND? gave {len(block)} bytes; expected {count} values of 4")
        return block

    def stamps(self) -> Stamps:
        nothing = Stamps(np.zeros(0), np.zeros(0), self.lo_hz)
        if self._is_spent or not self._has_data():
            return nothing
        size = self.link.query(":MEMORY:SIZE?")
        if size == "NAN":
            raise RackError(f"it is making a histogram: {_PANEL}")
        count = int(self.parse(size, ":MEMORY:SIZE?"))
        if count < 2:
            return nothing
        periods = self._block("MEASUREDATA", count)
        stamps = self._block("TSTAMP", count)
        self._is_spent = True

        def misfit(kind: str) -> float:
            return abs(float(np.median(np.frombuffer(periods, kind))) * _PERIOD_STEP_S * self._input_hz - 1)

        kind = min(("<u4", ">u4"), key=misfit)  # only one byte order gives periods near the input's
        periods_s = np.frombuffer(periods, kind) * _PERIOD_STEP_S
        ticks = np.frombuffer(stamps, kind).astype(float)
        step_s = min(_STAMP_STEPS_S, key=lambda step_s: abs((ticks[-1] - ticks[0]) * step_s - periods_s[1:].sum()))
        if (np.diff(ticks) < 0).any() or not periods_s.all():
            raise LinkError(":MEMORY:SEND? gave periods of zero, or stamps that do not rise")
        return Stamps(np.arange(count, dtype=float), _in_step_with(ticks * step_s, periods_s), self.lo_hz)
