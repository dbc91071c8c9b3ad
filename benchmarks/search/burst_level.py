"""The first level: one burst, as a recording that `t007 analyze` judges."""

import json
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from bench.inputs.beacon import Beacon
from bench.inputs.toml import validate
from bench.standards.edition import load_edition
from benchmarks.search import beacons, observe
from benchmarks.search.changes import PARTS, draw_field_change, draw_signal_change, made_larger, made_longer
from benchmarks.search.command import Keys, t007
from benchmarks.search.judge import limits
from benchmarks.search.judge.burst import gates_hz, judge_first_generation
from benchmarks.search.judge.calls import Call, Grade, grade_of
from benchmarks.search.judge.message import judge_frame
from benchmarks.search.judge.second import judge_second_generation
from benchmarks.search.judge.truth import Spread
from benchmarks.search.shrink import simpler_simulations
from benchmarks.search.trial import Trial, Wrong, between, wrong_of
from sim_instruments.events import Event, Sent
from sim_instruments.waveform import noise
from sim_instruments.world import World

_OHMS = 50
_NOISE_SAMPLES = 400_000  # more than any recording has
_CHANCE_TO_GROW = 0.15
_GROWN = {"larger": made_larger, "longer": made_longer}
_edition = cache(load_edition)


def first_burst(beacon_keys: Keys) -> Sent:
    """Switches the simulated beacon on, and returns the first burst that it sends."""
    beacon = validate(Beacon, beacon_keys, "the drawn beacon")
    world = World(beacon, _edition(beacon.edition))
    events: list[Event] = []
    world.observers.append(events.append)
    world.beacon.receiver.take_input((50.8, -1.2), 0, steady=True)
    world.operate("on", True)
    while not any(isinstance(event, Sent) for event in events):
        world.advance(world.now + 4)
    return next(event for event in events if isinstance(event, Sent))


def length_ms(sent: Sent) -> float:
    return round(1e3 * sent.burst.shape.end_s, 1)


def judge(sent: Sent) -> list[Call]:
    """With no beacon file, a burst is held to the channel whose tolerance it keeps best."""
    signal = observe.signal_of(sent.burst)
    message = observe.message_of(sent)
    if isinstance(signal.modulation, Spread):
        return judge_second_generation(signal, signal.modulation) + judge_frame(message)
    f1_hz = gates_hz(signal, signal.modulation)[0]
    channel_hz = min(limits.CHANNELS_HZ, key=lambda hz: abs(hz - f1_hz) - limits.CHANNELS_HZ[hz])
    return judge_first_generation(signal, signal.modulation, message, channel_hz) + judge_frame(message)


def _volts(level_dbm: float) -> float:
    return float((10 ** (level_dbm / 10 - 3) * _OHMS) ** 0.5)


def _reason(rows: list[Keys]) -> str:
    """The bench's first reason for not passing a burst, without its figures or its explanation."""
    reasons = [reason for row in rows for key in ("failed", "faults", "notes") for reason in row[key]]
    reason = next(iter(reasons), "no burst, or several, and no reason")
    return re.sub(r"[-+]?\d[\d.]*", "N", reason.partition(":")[0])


@dataclass(frozen=True)
class BurstCase:
    family: str
    design: Keys
    simulation: Keys
    noise_dbm: float  # of the recorder, in its whole bandwidth
    tuned_off_hz: float  # the recorder's centre, from the channel
    grows: str  # "larger" or "longer": its last change also grows step by step, to try the law

    @property
    def corners(self) -> list[str]:
        parts = [change.get("what", "envelope") for change in self.simulation["changes"]]
        return [f"family: {self.family}", *(f"part: {part}" for part in parts or ["none"])]

    def _sent(self) -> Sent:
        return first_burst(self.design | {"simulation": self.simulation})

    def _record(self, sent: Sent, folder: Path) -> Path:
        """Writes the burst as SigMF, in volts at the beacon's terminal."""
        burst = sent.burst
        center_hz = beacons.channel_hz_of(self.design) + self.tuned_off_hz
        count = observe.sample_count(burst.shape)
        volts = _volts(burst.power_dbm)
        samples = burst.signal(-observe.AROUND_S, count, observe.RATE_HZ, center_hz, volts)
        noise_from = self.simulation["seed"] % _NOISE_SAMPLES
        samples += noise(_NOISE_SAMPLES, 1)[noise_from:][:count] * np.float32(_volts(self.noise_dbm))
        folder.mkdir(exist_ok=True)
        np.asarray(samples, "<c8").tofile(folder / "burst.sigmf-data")
        meta = {
            "global": {"core:datatype": "cf32_le", "core:sample_rate": observe.RATE_HZ, "t007:unit": "rms volts"},
            "captures": [{"core:sample_start": 0, "core:frequency": center_hz}],
        }
        (folder / "burst.sigmf-meta").write_text(json.dumps(meta), encoding="utf-8")
        return folder / "burst.sigmf-meta"

    def _analyze(self, sent: Sent, folder: Path) -> tuple[str, str]:
        """Returns the bench's verdict on the recording, and its reason."""
        rows = t007("analyze", self._record(sent, folder), "--json").json
        verdicts = {row["verdict"] for row in rows}
        if verdicts == {"pass"}:
            return "pass", ""
        if "fail" in verdicts:
            return "fail", _reason(rows)
        return "incomplete", _reason(rows)

    def _breaks_the_law(self, verdict: str, folder: Path) -> str | None:
        """Worse never reads better: as a change grows, the verdict never returns to a pass."""
        *others, change = self.simulation["changes"]
        while worse := _GROWN[self.grows](change):
            sent = replace(self, simulation=self.simulation | {"changes": [*others, worse]})._sent()
            worse_verdict, _ = self._analyze(sent, folder / "worse")
            if worse_verdict == "pass" and verdict != "pass":
                return f"{change} is {verdict}, but {worse} passes"
            change = worse
            verdict = worse_verdict
        return None

    def attempt(self, folder: Path) -> Trial:
        sent = self._sent()
        calls = judge(sent)
        grade = grade_of(calls)
        verdict, reason = self._analyze(sent, folder)
        wrong = wrong_of(grade, verdict)
        if wrong == Wrong.FALSE_PASS:
            breach = next(call for call in calls if call.grade == Grade.BAD)
            return Trial(grade, verdict, wrong, breach.quantity, breach.text)
        if wrong:
            return Trial(grade, verdict, wrong, reason)
        if self.grows and self.simulation["changes"] and (broken := self._breaks_the_law(verdict, folder)):
            return Trial(grade, verdict, Wrong.FALSE_PASS, "law: worse never reads better", broken)
        return Trial(grade, verdict)

    def simpler(self) -> Iterator["BurstCase"]:
        for simulation in simpler_simulations(self.simulation):
            yield replace(self, simulation=simulation)
        yield replace(self, noise_dbm=-45, tuned_off_hz=0)


def all_corners() -> list[str]:
    return [
        *(f"family: {family}" for family in beacons.FAMILIES),
        *(f"part: {part}" for part in (*PARTS, "field", "none")),
    ]


def draw(rng: random.Random) -> BurstCase:
    family = rng.choices(beacons.FAMILIES, weights=(6, 2.5, 1.5))[0]
    design = beacons.draw_design(rng, family)
    simulation = beacons.draw_transmitter(rng, family, design)
    healthy = first_burst(design | {"simulation": simulation})
    changes = []
    for _ in range(rng.choices((0, 1, 2), weights=(2, 6, 2))[0]):
        if rng.random() < 0.03:  # with no beacon file, only the message's own codes can show a wrong bit
            changes.append(draw_field_change(rng, len(observe.message_of(healthy).bits)) | {"sealed": False})
        else:
            changes.append(draw_signal_change(rng, design, length_ms(healthy), large_share=0.3))
    grows = ""
    if len(changes) == 1 and rng.random() < _CHANCE_TO_GROW:
        grows = rng.choice(("larger", "longer"))
    # The band must stay within the recording, which is 200 kHz wide.
    tuned_off_hz = (406_050_000 - beacons.channel_hz_of(design)) * rng.choice((0, 1)) + between(rng, -3000, 3000, -1)
    return BurstCase(family, design, simulation | {"changes": changes}, between(rng, -45, -25, 0), tuned_off_hz, grows)
