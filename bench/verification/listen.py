"""Listens to the reference loop through the rack's own drivers and burst source."""

import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.log import RunLog, scratch_log
from bench.acquisition.source import BurstNote, HeardBurst, Reading
from bench.analysis.codes import AnomalyCode, Fault, Loss, LossCode
from bench.analysis.spectrum import peak_spectrum
from bench.errors import RackError
from bench.inputs.rack import RF_ROLES, Rack
from bench.rack.connection import Connection
from bench.rack.roles import ReportsHealth, SpectrumRole, Sweep
from bench.rack.station import Station, setup_for
from bench.record.campaign import describe_run
from bench.record.causes import in_words
from bench.record.codes import GapKind
from bench.reference.cases import CASES, LOOP_S, NOMINAL_DBM, SPUR_OFFSET_HZ, Case, case_of
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack, errors_in
from bench.runner.unattended.requests import Requests
from bench.standards.requirements import Requirements

REPEATS = 6
_LONGEST_S = 17 * 60.0
_NEAR_THE_SPUR_HZ = 300.0
_MOST_REMARKS = 8
_SWEEP_ATTEMPTS = 3
_OUTSIDE_THE_BURST = (AnomalyCode.BEFORE, AnomalyCode.AFTER)
_UNSOUND = (GapKind.REFERENCE, GapKind.OVERLOAD)


def headline(reason: Fault | Loss) -> str:
    """Returns the wording without the figures after its colon, so that like remarks are counted together."""
    return reason.text.partition(":")[0]


@dataclass(frozen=True)
class CaseReading:
    """What the rack has read of one burst of the loop."""

    case: Case
    run_s: float
    error_s: float
    values: dict[str, float]
    complaints: tuple[str, ...] = ()  # the faults and anomalies that a beacon would be blamed for


@dataclass
class LoopReadings:
    """All that the rack has read of the loop."""

    samples: list[CaseReading] = field(default_factory=list)
    unnamed: Counter[str] = field(default_factory=Counter)  # bursts that named no case, by what was noted of them
    misread: int = 0  # of those, the ones that a beacon would have failed for
    notes: Counter[BurstNote] = field(default_factory=Counter)
    troubles: list[str] = field(default_factory=list)  # of the rack's health, each of which keeps it from verifying
    swept_dbm: float | None = None  # the strongest burst on the swept analyzer
    swept_spur_dbm: float | None = None  # the strongest spur on it

    @property
    def remarks(self) -> dict[str, int]:
        """The most frequent remarks, each with its count."""
        found = Counter({f"not read: {why}": count for why, count in self.unnamed.items()})
        for note, count in self.notes.items():
            found[headline(note.reason)] += count
        return dict(found.most_common(_MOST_REMARKS))

    @property
    def loops(self) -> int:
        """How often every case has been heard."""
        counts = Counter(sample.case for sample in self.samples)
        return min(counts[case] for case in CASES)


def for_level(rack: Rack, level_dbm: float) -> Rack:
    """Returns the rack with only what measures the signal.

    A generator that is weaker than a beacon counts as so much more loss.
    """
    instruments = {}
    for role, config in rack.instruments.items():
        if role not in RF_ROLES:
            continue
        if config.loss_db is not None:
            config = config.model_copy(update={"loss_db": config.loss_db + NOMINAL_DBM - level_dbm})
        instruments[role] = config
    return rack.model_copy(update={"instruments": instruments, "notify": [], "heartbeat": "", "verified": None})


def _why_unnamed(reading: Reading) -> str:
    """Returns the start of what was noted of a burst that names no case."""
    texts = [fault.text for fault in reading.faults] or [note.text for note in reading.notes]
    return "; ".join(texts).partition(":")[0] or "another message"


def _spur_dbc(heard: HeardBurst, requirements: Requirements) -> float | None:
    values = heard.reading.values
    # Only a capture that gave a margin to the mask holds a true spectrum.
    if not values.keys() >= {"mask_margin_db", "analyzer_hz", "analyzer_dbm"}:
        return None
    frequency_hz, level_dbm = peak_spectrum(heard.measurement.capture, requirements.edition.mask.resolution_hz)
    near = abs(frequency_hz - values["analyzer_hz"] - SPUR_OFFSET_HZ) < _NEAR_THE_SPUR_HZ
    if not near.any():
        return None
    return float(level_dbm[near].max() - level_dbm.max())


def _complaints(reading: Reading) -> tuple[str, ...]:
    """A signal outside the burst is left out, since a generator's own carrier leaks there."""
    anomalies = [anomaly for anomaly in reading.anomalies if anomaly.code not in _OUTSIDE_THE_BURST]
    return (*(fault.text for fault in reading.faults), *(anomaly.text for anomaly in anomalies))


def _add_burst(readings: LoopReadings, heard: HeardBurst, requirements: Requirements) -> None:
    case = case_of(heard.reading.message_hex)
    if case is None:
        readings.unnamed[_why_unnamed(heard.reading)] += 1
        # The first capture may begin anywhere in a burst.
        readings.misread += bool(readings.samples and (heard.reading.message_hex or heard.reading.faults))
        return
    readings.notes.update(heard.reading.notes)
    values = dict(heard.reading.values)
    if case.spur_dbc is not None:
        spur_dbc = _spur_dbc(heard, requirements)
        if spur_dbc is not None:
            values["spur_dbc"] = spur_dbc
    readings.samples.append(CaseReading(case, heard.run_s, heard.error_s, values, _complaints(heard.reading)))


def _listen(front_end: FrontEnd, log: RunLog, requests: Requests, say: Callable[[str], None]) -> LoopReadings:
    readings = LoopReadings()
    source = front_end.source(log)
    source.calibrate(zero=False)
    log.command(on_s=log.now())
    source.start()
    began_s = log.now()
    patience_s = LOOP_S  # for the first burst
    loops = 0
    while loops < REPEATS and log.now() < began_s + patience_s:
        requests.check()
        while heard := source.poll():
            _add_burst(readings, heard, log.requirements)
            if readings.loops > loops:
                loops += 1
                say(f"every case has been heard {loops} of {REPEATS} times")
        if readings.samples:
            patience_s = _LONGEST_S
        source.wait(log.now() + 1, fast=True)
    source.stop()
    readings.troubles += dict.fromkeys(gap.cause for gap in log.gaps if gap.kind in _UNSOUND)
    for note in readings.notes:
        if note.reason.code is LossCode.INSTRUMENT_UNLOCKED:
            readings.troubles.append(note.reason.text)
    return readings


def _is_overloaded(analyzer: SpectrumRole) -> bool:
    return isinstance(analyzer, ReportsHealth) and analyzer.health().overload


def _strongest_dbm(station: Station, sweep: Sweep, readings: LoopReadings, requests: Requests) -> float | None:
    """Returns the highest level that the swept analyzer sees in a whole loop."""
    connection: Connection[SpectrumRole] = station.connections["spectrum"]
    for _ in range(_SWEEP_ATTEMPTS):
        with suppress(RackError):
            connection.do(lambda analyzer: analyzer.sweep(sweep))
            until = station.clock.now() + LOOP_S + 1
            while station.clock.now() < until:
                requests.check()
                station.clock.sleep(0.5)
            trace_dbm = connection.once(lambda analyzer: analyzer.trace())
            if connection.once(_is_overloaded):
                readings.troubles.append("the swept analyzer's input was overloaded; check loss_db")
            return float(trace_dbm.max()) + connection.loss_db
        station.clock.sleep(LOOP_S / 4)
    readings.troubles.append(f"no trace came: {in_words(connection.error)}")
    return None


def _sweep(station: Station, requirements: Requirements, readings: LoopReadings, requests: Requests) -> None:
    channel_hz = requirements.beacon.channel_hz
    full_scale_dbm = setup_for(station.connections["spectrum"], 0).full_scale_dbm
    on_carrier = Sweep(channel_hz, 0, 100e3, 0.25, full_scale_dbm, hold=True, points=101)
    on_spur = replace(
        on_carrier,
        center_hz=channel_hz + SPUR_OFFSET_HZ,
        span_hz=1000,
        resolution_hz=requirements.edition.mask.resolution_hz,
    )
    readings.swept_dbm = _strongest_dbm(station, on_carrier, readings, requests)
    readings.swept_spur_dbm = _strongest_dbm(station, on_spur, readings, requests)


def listen_to_the_loop(front_end: FrontEnd, requirements: Requirements, say: Callable[[str], None]) -> LoopReadings:
    """Returns what the rack has read. Raises RackError if it fails its check, or hears no burst of the loop."""
    station = front_end.station
    demands = Demands(0, (), Path(tempfile.gettempdir()), allow_expired=True)
    if errors := errors_in(check_rack(front_end, requirements, demands)):
        raise RackError("\n".join(errors))
    about = replace(describe_run("verify", requirements, station.clock.utc()), unproven=front_end.uncalibrated)
    with scratch_log(station, about, say) as log, Requests().listening() as requests:
        log.hears_one_beacon = False
        readings = _listen(front_end, log, requests, say)
        if readings.samples and "spectrum" in station.connections:
            say("the swept analyzer takes two more loops")
            _sweep(station, requirements, readings, requests)
    if readings.unnamed and not readings.samples:
        raise RackError(
            f"bursts came, but none named a case of the reference loop ({readings.unnamed.most_common(1)[0][0]}). "
            "Check that the generator plays it at 100 kS/s, the levels, and that no band is too narrow"
        )
    if not readings.samples:
        raise RackError(
            "no burst came. Check the generator's RF output, its frequency, --level, the cables and loss_db"
        )
    return readings
