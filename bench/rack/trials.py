"""What the pre-run check measures of the rack itself, and what follows from it for the report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.capture import Capture
from bench.analysis.spectrum import USABLE_SHARE
from bench.analysis.timing import VAGUEST_PERIOD_S
from bench.errors import RackError
from bench.judging.coverage import HIDES_NO_BURST_S
from bench.rack.roles import FAST_POLL_S, Setup, read_chamber
from bench.rack.station import Station, can_sweep, setup_to_hear
from bench.rack.stream import ERROR_S, Deaf, Stream
from bench.record.description import Finding
from bench.standards.requirements import Requirements

_POLLS = 20
_FREE_RUN_S = 3.0  # how long a capture with no trigger is waited for
_EDGE_RATE_HZ, _SPREAD_RATE_HZ = 80e3, 192e3
_HELD_C = 3.0
_STREAM_POLLS, _RATE_TOLERANCE = 100, 0.03


@dataclass(frozen=True)
class _Timed:
    replies_s: list[float]
    poll_s: float  # the longest round of all that is asked while a burst is due
    capture: Capture | None
    blind_s: float


def _capture(station: Station, requirements: Requirements) -> tuple[Capture | None, float]:
    """With no trigger, and for how long it kept the analyzer busy. A laboratory's own driver may know no such thing."""
    clock, analyzer, setup = station.clock, station.ear, setup_to_hear(station.listener, requirements)
    analyzer.configure(replace(setup, free_run=True))
    analyzer.arm()
    deadline = clock.now() + _FREE_RUN_S
    while not (done := analyzer.completed()) and clock.now() < deadline:
        clock.sleep(0.1)
    began, capture = clock.now(), None
    if done:
        analyzer.health()
        capture = analyzer.fetch()
    # It is left so. Were it armed, a run that is resumed would believe that it had listened all the time.
    return capture, clock.now() - began


def _time(station: Station, requirements: Requirements) -> _Timed:
    clock, analyzer = station.clock, station.listener
    began = clock.now()
    for connection in station.gated:
        connection.do(lambda gated: (gated.read(), gated.health(), gated.arm()))  # type: ignore[func-returns-value]
    analyzer.do(lambda instrument: station.ear.arm())
    arming_s, replies_s, rounds_s = clock.now() - began, [], []
    for _ in range(_POLLS):
        began = clock.now()
        analyzer.do(lambda instrument: station.ear.completed())
        replies_s.append(clock.now() - began)
        for connection in station.gated:
            connection.do(lambda gated: gated.poll() if gated.polled else None)
        rounds_s.append(clock.now() - began)
    capture, busy_s = analyzer.do(lambda instrument: _capture(station, requirements))
    return _Timed(replies_s, float(np.quantile(rounds_s, 0.9)), capture, arming_s + busy_s)


def _cannot(rows: str, why: str) -> Finding:
    return Finding("warning", f"this rack cannot give {rows}: {why}")


def _of_periods(station: Station, requirements: Requirements, timed: _Timed) -> Iterator[Finding]:
    # A capture ends between the start of one poll and the end of the next, and a period has two such ends.
    error_s = FAST_POLL_S + timed.poll_s + float(np.quantile(timed.replies_s, 0.9))
    allowed_s = (requirements.edition.uncertainty | station.rack.uncertainty).get("period_s", 0)
    if error_s > VAGUEST_PERIOD_S:
        yield _cannot("the periods of item 3, nor items 1 to 8", f"its replies time a period only to ±{error_s:.2f} s")
        return
    remark = f", more than the ±{allowed_s:g} s allowed; the report states it" if error_s > allowed_s else ""
    yield Finding("note" if remark else "ok", f"timing: a period is good to about ±{error_s:.3f} s{remark}")
    if station.listener.driver.has_trigger_output and any(hasattr(one.driver, "stamp_s") for one in station.gated):
        yield Finding("ok", "timing: where the counter's time stamps agree with that, they give the period")


def _of_capture(station: Station, requirements: Requirements, capture: Capture, blind_s: float) -> Iterator[Finding]:
    role, size_kb = station.listener.role, len(capture.samples) * (4 if station.stamper else 8) / 1e3
    yield Finding("ok", f"{role}: handed over a capture of {size_kb:.0f} kB; blind for {blind_s:.2f} s after a burst")
    quickest_s = min(schedule.quickest_s for schedule in requirements.schedules.values())
    if blind_s + len(capture.samples) / capture.rate_hz > quickest_s * 0.8:
        text = f"{role}: that leaves no time for the next burst, which may come after {quickest_s:.1f} s"
        yield Finding("error", f"{text}; use a faster link, or a lower sample_rate_hz")
    if blind_s > HIDES_NO_BURST_S and not (can_sweep(station.listener) or station.spectrum):
        yield _cannot("8.bursts and 8.held_bursts", "nothing can sweep in zero span to cover the blind time")
    if station.stamper:
        yield Finding("note", "the counter's stamps add to that time, and only t007 check --live can try them")
        yield Finding("note", "the mask is swept, in a pause of 2 h at each temperature; long runs do not watch it")
        return
    if requirements.generation == 2 and capture.rate_hz < _SPREAD_RATE_HZ:
        yield Finding(
            "error", f"{role}: a second-generation burst needs {_SPREAD_RATE_HZ / 1e3:.0f} kS/s; raise sample_rate_hz"
        )
    if capture.rate_hz < _EDGE_RATE_HZ:
        yield _cannot(
            "4.mod_rise_us and 4.mod_fall_us", f"they need {_EDGE_RATE_HZ / 1e3:.0f} kS/s; raise sample_rate_hz"
        )
    reach_hz = max(abs(edge_hz - capture.center_hz) for edge_hz in requirements.edition.mask.band_hz)
    if reach_hz > USABLE_SHARE * capture.rate_hz / 2:
        yield _cannot("6.margin_db from I/Q", "the capture does not cover the band; raise sample_rate_hz, or sweep")


def _of_stream(station: Station, stream: Stream, setup: Setup) -> Iterator[Finding]:
    """A receiver may ignore a rate that it cannot give, so its samples are counted against the clock."""
    clock, origins = station.clock, []
    for _ in range(_STREAM_POLLS):
        clock.sleep(0.05)
        station.listener.do(lambda receiver: stream.catch_up(setup))
        if stream.listening and stream.origin_s is not None:
            origins.append((clock.now(), stream.origin_s))
    deaf = [news.cause for news in stream.news if isinstance(news, Deaf)]
    stream.news.clear()
    if len(origins) < _STREAM_POLLS / 4:
        why = deaf[-1] if deaf else "too few samples came"
        yield Finding("error", f"analyzer: gives no steady stream ({why}); check sample_rate_hz and the link")
        return
    (first_s, first_origin_s), (last_s, last_origin_s) = origins[0], origins[-1]
    if abs(last_origin_s - first_origin_s) > _RATE_TOLERANCE * (last_s - first_s) + 2 * ERROR_S:
        yield Finding("error", f"analyzer: its samples do not come at {stream.tuning.rate_hz:.0f} a second")
    else:
        yield Finding("ok", f"analyzer: streams {stream.tuning.rate_hz / 1e6:g} MS/s, with no blind time after a burst")
    if stream.following and not station.beacon_is_on():
        yield Finding("error", "analyzer: a steady signal stands on the channel; switch it off, or lower gain_db")


def time_the_rack(station: Station, requirements: Requirements) -> Iterator[Finding]:
    if "frequency" in station.unproven:
        yield _cannot("a verdict on any frequency", "it has no locked reference. It is PRE-COMPLIANCE")
    if "power" in station.unproven:
        yield _cannot("a verdict on power", "it has neither a power_meter nor full_scale_dbm. It is PRE-COMPLIANCE")
    if station.stream:
        yield from _of_stream(station, station.stream, setup_to_hear(station.listener, requirements))
        return
    timed, role = _time(station, requirements), station.listener.role
    least_ms, usual_ms, most_ms = np.quantile(timed.replies_s, [0, 0.5, 1]) * 1e3
    yield Finding("ok", f"{role}: replies in {usual_ms:.1f} ms, with a scatter from {least_ms:.1f} to {most_ms:.1f} ms")
    yield from _of_periods(station, requirements, timed)
    if timed.capture is None:
        yield Finding("note", f"{role}: gave no capture without a burst; t007 check --live tries one")
    else:
        yield from _of_capture(station, requirements, timed.capture, timed.blind_s)


def try_set_point(station: Station, requirements: Requirements) -> str | None:
    """Proves that the chamber takes a set point, and puts the old one back. Returns what to tell."""
    chamber, rack, temperatures = station.chamber, station.rack, requirements.temperatures
    if chamber is None:
        return None
    before = chamber.do(read_chamber)
    low_c, high_c = max(rack.min_c, temperatures.tmin_c), min(rack.max_c, temperatures.tmax_c)
    tried_c = min(max(round(before.temperature_c), low_c + 1), high_c - 1)
    if abs(tried_c - before.set_point_c) < 0.5:
        tried_c -= 1
    # Setting a chamber starts it, so one that stood still must not be sent off to its last user's set point.
    held = low_c <= before.set_point_c <= high_c and abs(before.set_point_c - before.temperature_c) <= _HELD_C
    back_c = before.set_point_c if held else rack.ambient_c
    try:
        chamber.do(lambda instrument: instrument.set(tried_c))
        taken_c = chamber.do(read_chamber).set_point_c
    finally:
        chamber.do(lambda instrument: instrument.set(back_c))
    if abs(taken_c - tried_c) > 0.11:
        raise RackError(f"chamber: its set point reads {taken_c:g} °C after it was set to {tried_c:g} °C")
    why = "as before" if held else f"since it was not holding its old {before.set_point_c:g} °C within the class"
    return f"The chamber took a set point of {tried_c:g} °C. It is left running at {back_c:g} °C, {why}"
