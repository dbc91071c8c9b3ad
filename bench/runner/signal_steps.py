"""Steps that look at more than the burst: self-test, spectrum, homer and battery current.

Each is short, so one that a fault or a crash cuts is simply done again.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.homer import duty_cycle_pct, homer_line
from bench.analysis.spectrum import peak_spectrum
from bench.errors import RackError
from bench.rack.roles import Spectrum, Sweep
from bench.rack.station import Connection, setup_for
from bench.record.run import Step
from bench.runner.beacon_steps import listen, set_contact
from bench.runner.live import Live
from bench.runner.timeline import SPECTRUM_BURSTS

_ATTEMPTS = 4
_PRESS_S = 2.0
_CURRENT_INTERVAL_S, _DRAIN_S = 0.01, 10.0
_ACTIVE_SHARE = 0.002  # of the peak current: above it, a self-test is in progress
_SEGMENT_HZ, _SEGMENT_S, _SEGMENT_POINTS = 1000.0, 0.25, 101
_LINES_PER_STEP = 5
_HOMER_FULL_SCALE_DBM = 30.0


def _until_sound(live: Live, step: Step, attempt: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """An empty result leaves the step's rows incomplete, and lets the run go on."""
    for _ in range(_ATTEMPTS):
        try:
            return attempt()
        except RackError as error:
            live.session.event("repeat", f"{step.name} was spoilt: {error}")
            live.pump(live.session.now() + 30)
    return {}


def _stream(live: Live, range_a: float, during: Callable[[Callable[[float], None]], None]) -> Floats:
    """The current in mA while `during` runs. It waits through the function that it is given."""
    ammeter, parts = live.station.ammeter, []
    assert ammeter  # the dry run has seen to it
    ammeter.do(lambda meter: meter.start(range_a, _CURRENT_INTERVAL_S))
    start_s = live.session.now()

    def wait(until_s: float) -> None:
        while live.session.now() < until_s - 1e-6:
            live.pump(min(until_s, live.session.now() + _DRAIN_S))
            parts.append(ammeter.once(lambda meter: meter.drain()))

    try:
        during(wait)
    finally:
        with suppress(RackError):
            ammeter.once(lambda meter: meter.stop())
    milliamperes: Floats = np.concatenate([np.zeros(0), *parts]) * 1e3
    if len(milliamperes) * _CURRENT_INTERVAL_S < 0.95 * (live.session.now() - start_s) - 1:
        raise RackError("the ammeter gave too few readings")
    return milliamperes


def _summary(milliamperes: Floats) -> dict[str, Any]:
    interval_s = len(milliamperes) * _CURRENT_INTERVAL_S
    return {"interval_s": interval_s, "average_ma": float(milliamperes.mean()), "peak_ma": float(milliamperes.max())}


def current(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    def during(wait: Callable[[float], None]) -> None:
        wait(live.session.now() + step.args["duration_s"])

    return _until_sound(live, step, lambda: _summary(_stream(live, step.args["range_a"], during)))


def self_test(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, contact = live.session, step.args["contact"]

    def during(wait: Callable[[float], None]) -> None:
        try:
            set_contact(live, contact, True)
            end_s = session.now() + session.edition["self_test_watch_s"]
            wait(end_s if step.args["held"] else session.now() + _PRESS_S)
        except RackError:
            set_contact(live, contact, False)
            raise
        set_contact(live, contact, False)
        wait(end_s + step.args["held"] * 2 * _PRESS_S)

    def attempt() -> dict[str, Any]:
        listen(live)
        result: dict[str, Any] = {"from_s": session.now()}
        lapses = live.watch.lapses
        try:
            if "mode" in step.args:
                milliamperes = _stream(live, 3, during)
                active = np.flatnonzero(milliamperes >= _ACTIVE_SHARE * milliamperes.max())
                result |= _summary(milliamperes[active[0] : active[-1] + 1])
            else:
                during(live.pump)
            if live.watch.lapses != lapses or not live.watch.confirm():
                raise RackError("the analyzer was not watching throughout")
        finally:
            live.watch.stop()
        return result

    if resumed:  # a self-test that the outage cut must be over before the next
        live.pump(session.now() + session.edition["self_test_watch_s"])
    return _until_sound(live, step, attempt)


def _next_burst(live: Live) -> dict[str, Any]:
    count = live.logbook.count
    live.pump(live.session.now() + 2 * live.session.edition["silent_s"], lambda: live.logbook.count > count)
    row = live.logbook.recent[-1]
    if live.logbook.count == count or row.get("analyzer_hz") is None or row.get("analyzer_dbm") is None:
        raise RackError("no sound burst came")
    return row


def _from_captures(live: Live) -> tuple[Floats, Floats, float]:
    levels = []
    for _ in range(SPECTRUM_BURSTS["iq"]):
        row = _next_burst(live)
        assert live.logbook.capture
        frequency_hz, level_dbm = peak_spectrum(live.logbook.capture, live.session.edition.mask.resolution_hz)
        levels.append(level_dbm - row["analyzer_dbm"])
    live.logbook.keep("spectrum")
    return frequency_hz, np.max(levels, axis=0), row["analyzer_hz"]


def _swept(live: Live) -> tuple[Floats, Floats, float]:
    """Narrow segments, each swept over and over through a whole burst, so that every bin has seen one."""
    connection, mask = live.station.spectrum, live.session.edition.mask
    assert connection  # the dry run has seen to it
    full_scale_dbm = setup_for(connection, 0).full_scale_dbm
    row = _next_burst(live)
    carrier_hz, half_bit_hz = row["analyzer_hz"], (row.get("bit_rate_bps") or 400) / 2

    def look(center_hz: float, span_hz: float) -> Floats:
        sweep = Sweep(center_hz, span_hz, mask.resolution_hz, _SEGMENT_S, full_scale_dbm, True, _SEGMENT_POINTS)
        for _ in range(_ATTEMPTS):
            live.insist(connection, lambda analyzer: analyzer.sweep(sweep))
            started_s = live.session.now()
            with suppress(RackError):
                burst = _next_burst(live)
                if burst["run_s"] - burst["time_error_s"] > started_s and connection.up:
                    return connection.once(lambda analyzer: analyzer.trace())
        raise RackError(f"no burst was seen at {center_hz / 1e6:.4f} MHz")

    reference_dbm = look(carrier_hz, 0).max()
    starts = np.arange(*mask.band_hz, _SEGMENT_HZ)
    traces = [look(start + _SEGMENT_HZ / 2, _SEGMENT_HZ) for start in starts]
    frequency_hz = np.concatenate(
        [s + np.linspace(0, _SEGMENT_HZ, len(t)) for s, t in zip(starts, traces, strict=True)]
    )
    level_dbm = np.concatenate(traces)
    # A sweep sees a bin for milliseconds, but a sideband's level follows the data. So rest for a whole
    # burst on each of the sidebands that lie just outside a step of the mask.
    for edge_hz, _ in mask.steps:
        for line in np.ceil(edge_hz / half_bit_hz - 0.25) + np.arange(_LINES_PER_STEP):
            for side in (-1, 1):
                at_hz = carrier_hz + side * max(line * half_bit_hz, edge_hz + 10)
                if mask.band_hz[0] < at_hz < mask.band_hz[1]:
                    near = np.abs(frequency_hz - at_hz).argmin()
                    level_dbm[near] = max(level_dbm[near], look(at_hz, 0).max())
    return frequency_hz, level_dbm - reference_dbm, carrier_hz


def spectrum(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    def attempt() -> dict[str, Any]:
        frequency_hz, level_dbc, carrier_hz = (_swept if step.args["method"] == "swept" else _from_captures)(live)
        low_hz, high_hz = live.session.edition.mask.band_hz
        inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
        offset_hz = (frequency_hz[inside] - carrier_hz).round(1)
        return {
            "carrier_hz": carrier_hz,
            "offset_hz": offset_hz.tolist(),
            "level_dbc": level_dbc[inside].round(2).tolist(),
        }

    return _until_sound(live, step, attempt)


def _homer_on(live: Live, connection: Connection[Spectrum], loss_db: float) -> dict[str, Any]:
    session = live.session

    def trace(sweep: Sweep, wait_s: float) -> Floats:
        connection.do(lambda analyzer: analyzer.sweep(sweep))
        live.pump(session.now() + wait_s)
        if not connection.up:
            raise RackError(connection.error)
        return connection.once(lambda analyzer: analyzer.trace())

    # The full scale is still the burst's, which reaches the same input.
    full_scale_dbm = max(_HOMER_FULL_SCALE_DBM - loss_db, setup_for(connection, 0).full_scale_dbm)
    wide = Sweep(session.requirements.beacon.homer_mhz * 1e6, 400e3, 10e3, 0.1, full_scale_dbm, hold=True)
    levels = trace(wide, 4)
    line = homer_line(wide.center_hz + np.linspace(-0.5, 0.5, len(levels)) * wide.span_hz, levels)
    if line is None:
        return {"found": False}
    time_s = 2 * session.requirements.longest_period_s + 5
    duty_pct = duty_cycle_pct(trace(Sweep(line[0], 0, 30e3, time_s, full_scale_dbm, hold=False), time_s + 1))
    return {"found": True, "homer_mhz": line[0] / 1e6, "homer_power_dbm": line[1] + loss_db, "homer_duty_pct": duty_pct}


def homer(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session = live.session
    connection: Connection[Any] = live.station.spectrum or live.station.analyzer
    loss_db, shared = connection.config.homer_loss_db, live.station.spectrum is None
    if loss_db is None or "spectrum" not in connection.driver.roles:
        session.event("homer", f"the homer is not measured: the {connection.role} has no homer_loss_db", once="homer")
        return {}

    def attempt() -> dict[str, Any]:
        if not shared:
            return _homer_on(live, connection, loss_db)
        live.watch.stop()
        session.break_series()
        session.event("pause", "planned pause: the analyzer measures the homer")
        try:
            return _homer_on(live, connection, loss_db)
        finally:
            live.watch.start(live.watch.last_burst_s)

    return _until_sound(live, step, attempt)
