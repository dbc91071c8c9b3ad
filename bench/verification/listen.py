"""Listens to the reference loop through the rack's own drivers and burst source."""

import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench.analysis.codes import Fault, Loss, LossCode
from bench.analysis.spectrum import peak_spectrum
from bench.errors import RackError
from bench.inputs.rack import RF_ROLES, Rack
from bench.rack.check import Demands, check_rack
from bench.rack.roles import Health, Spectrum, Sweep
from bench.rack.station import Connection, Station, setup_for
from bench.record import campaign, writer
from bench.record.causes import in_words
from bench.record.stored_run import RunRecord
from bench.reference.cases import CASES, LOOP_S, NOMINAL_DBM, SPUR_OFFSET_HZ, Case, case_of
from bench.runner.journal import Journal
from bench.runner.sources import source_for
from bench.runner.sources.source import BurstNote, Heard, Reading
from bench.runner.unattended.notify import Notifier
from bench.runner.unattended.requests import Requests
from bench.standards.requirements import Requirements

REPEATS = 6
_LONGEST_S = 17 * 60.0
_NEAR_THE_SPUR_HZ = 300.0
_MOST_REMARKS = 8
_SWEEP_ATTEMPTS = 3
_UNSOUND = ("reference", "overload")  # kinds of gap


def headline(reason: Fault | Loss) -> str:
    """Returns the wording without the figures after its colon, so that like remarks are counted together."""
    return reason.text.partition(":")[0]


@dataclass(frozen=True)
class Sample:
    case: Case
    run_s: float
    error_s: float
    values: dict[str, float]


@dataclass
class Listened:
    samples: list[Sample] = field(default_factory=list)
    unnamed: Counter[str] = field(default_factory=Counter)  # bursts that named no case, by what was noted of them
    notes: Counter[BurstNote] = field(default_factory=Counter)
    troubles: list[str] = field(default_factory=list)  # of the rack's health, each of which keeps it from verifying
    swept_dbm: float | None = None  # the strongest burst, and the strongest spur, on the swept analyzer
    swept_spur_dbm: float | None = None

    @property
    def remarks(self) -> dict[str, int]:
        found = Counter({f"not read: {why}": count for why, count in self.unnamed.items()})
        for note, count in self.notes.items():
            found[headline(note.reason)] += count
        return dict(found.most_common(_MOST_REMARKS))


def for_level(rack: Rack, level_dbm: float) -> Rack:
    """Only what measures the signal. A generator that is weaker than a beacon counts as so much more loss."""
    instruments = {
        role: one.model_copy(update={"loss_db": one.loss_db + NOMINAL_DBM - level_dbm})
        if one.loss_db is not None
        else one
        for role, one in rack.instruments.items()
        if role in RF_ROLES
    }
    return rack.model_copy(update={"instruments": instruments, "notify": [], "heartbeat": "", "verified": None})


def _why_unnamed(reading: Reading) -> str:
    """Returns the start of what was noted of a burst that names no case."""
    texts = [fault.text for fault in reading.faults] or [note.text for note in reading.notes]
    return "; ".join(texts).partition(":")[0] or "another message"


def _take(listened: Listened, heard: Heard, requirements: Requirements) -> None:
    reading, values = heard.reading, dict(heard.reading.values)
    if (case := case_of(reading.message_hex)) is None:
        listened.unnamed[_why_unnamed(reading)] += 1
        return
    listened.notes.update(reading.notes)
    # Only a capture that gave a margin to the mask holds a true spectrum.
    if case.spur_dbc is not None and values.keys() >= {"mask_margin_db", "analyzer_hz", "analyzer_dbm"}:
        frequency_hz, level_dbm = peak_spectrum(heard.capture, requirements.edition.mask.resolution_hz)
        near = abs(frequency_hz - values["analyzer_hz"] - SPUR_OFFSET_HZ) < _NEAR_THE_SPUR_HZ
        if near.any():
            values["spur_dbc"] = float(level_dbm[near].max() - level_dbm.max())
    listened.samples.append(Sample(case, heard.run_s, heard.error_s, values))


def _listen(station: Station, journal: Journal, asked: Requests, say: Callable[[str], None]) -> Listened:
    source, listened, loops = source_for(station, journal), Listened(), 0
    source.calibrate(zero=False)
    journal.command(on_s=journal.now())
    source.start()
    began_s = journal.now()
    while loops < REPEATS and journal.now() < began_s + (_LONGEST_S if listened.samples else LOOP_S):
        asked.check()
        while heard := source.poll():
            _take(listened, heard, journal.requirements)
            counts = Counter(sample.case for sample in listened.samples)
            if min(counts[case] for case in CASES) > loops:
                loops += 1
                say(f"every case has been heard {loops} of {REPEATS} times")
        source.wait(journal.now() + 1, fast=True)
    source.stop()
    listened.troubles += dict.fromkeys(gap.cause for gap in journal.gaps if gap.kind in _UNSOUND)
    listened.troubles += [
        note.reason.text for note in listened.notes if note.reason.code is LossCode.INSTRUMENT_UNLOCKED
    ]
    return listened


def _strongest_dbm(station: Station, sweep: Sweep, listened: Listened, asked: Requests) -> float | None:
    connection: Connection[Spectrum] = station.connections["spectrum"]
    for _ in range(_SWEEP_ATTEMPTS):
        with suppress(RackError):
            connection.do(lambda analyzer: analyzer.sweep(sweep))
            until = station.clock.now() + LOOP_S + 1
            while station.clock.now() < until:
                asked.check()
                station.clock.sleep(0.5)
            level_dbm = float(connection.once(lambda analyzer: analyzer.trace()).max()) + connection.loss_db
            if connection.once(lambda analyzer: getattr(analyzer, "health", Health)()).overload:
                listened.troubles.append("the swept analyzer's input was overloaded; check loss_db")
            return level_dbm
        station.clock.sleep(LOOP_S / 4)
    listened.troubles.append(f"no trace came: {in_words(connection.error)}")
    return None


def _sweep(station: Station, requirements: Requirements, listened: Listened, asked: Requests) -> None:
    connection, channel_hz = station.connections["spectrum"], requirements.beacon.channel_hz
    wide = Sweep(channel_hz, 0, 100e3, 0.25, setup_for(connection, 0).full_scale_dbm, hold=True, points=101)
    listened.swept_dbm = _strongest_dbm(station, wide, listened, asked)
    narrow = replace(
        wide, center_hz=channel_hz + SPUR_OFFSET_HZ, span_hz=1000, resolution_hz=requirements.edition.mask.resolution_hz
    )
    listened.swept_spur_dbm = _strongest_dbm(station, narrow, listened, asked)


def listen_to_the_loop(station: Station, requirements: Requirements, say: Callable[[str], None]) -> Listened:
    """RackError if the rack fails its check, or hears no burst of the loop."""
    findings = check_rack(station, requirements, Demands(0, (), Path(tempfile.gettempdir()), allow_expired=True))
    if errors := [finding.text for finding in findings if finding.level == "error"]:
        raise RackError("\n".join(errors))
    about = replace(campaign.describe_run("verify", requirements, station.clock.utc()), unproven=station.unproven)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, Requests().listening() as asked:
        journal = Journal(RunRecord(writer.create_run(Path(scratch), about)), station, Notifier(station.rack), say, 0)
        with closing(journal.writer):
            listened = _listen(station, journal, asked, say)
            if listened.samples and "spectrum" in station.connections:
                say("the swept analyzer takes two more loops")
                _sweep(station, requirements, listened, asked)
        for connection in station.connections.values():
            connection.report = lambda connection: None
    if listened.unnamed and not listened.samples:
        raise RackError(
            f"bursts came, but none named a case of the reference loop ({listened.unnamed.most_common(1)[0][0]}). "
            "Check that the generator plays it at 100 kS/s, the levels, and that no band is too narrow"
        )
    if not listened.samples:
        raise RackError("no burst came. Check the generator's RF, its frequency, --level, the cables and loss_db")
    return listened
