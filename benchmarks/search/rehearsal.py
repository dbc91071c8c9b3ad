"""One run of the bench against the simulated world, with a witness who notes what the world really did."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.inputs.beacon import read_beacon
from benchmarks.search import observe
from benchmarks.search.command import Keys, Result, serving, t007
from benchmarks.search.judge import truth
from benchmarks.search.judge.antenna import prescribed_points
from sim_instruments.antenna_range import gain_dbi
from sim_instruments.dialects.analyzer import SimulatedAnalyzer
from sim_instruments.events import Entered, Event, Sent
from sim_instruments.server import SimulatedRack
from sim_instruments.waveform import Transmission

PLACE = (50.8, -1.2)  # of the laboratory
_TIMEOUT_S = 1.0  # of a link. It passes in real time, so it is short; but a busy machine must not cause one
# Where a class is made narrow, a defrost must not count as overheating.
_RACK_KEYS = 'keep_captures = "few"\nfailing_captures = 1\noverheat_margin_c = 25\n'
_CLIMATE_STEP_S = 10.0
_LONGEST_CAPTURE_S = 5.0


@dataclass(frozen=True)
class Trouble:
    """A fault of the rack, as `t007 sim --fault` takes it."""

    kind: str
    role: str
    at_s: float
    lasts_s: float

    def __str__(self) -> str:
        return f"{self.kind}:{self.role}@{self.at_s:.0f}+{self.lasts_s:.0f}"


class Witness:
    def __init__(self, rack: SimulatedRack) -> None:
        self._world = rack.world
        self._listener: Any = rack.ports.get("analyzer", rack.ports.get("spectrum"))
        self._entered = [Entered(0, "off", None)]
        self._sent: list[list[tuple[Sent, bool]]] = [[]]
        self._on_the_air: list[Transmission] = []
        self._climate: list[tuple[float, float, float]] = []
        self._world.observers.append(self._note)
        self._world.rf_inputs.append(self._on_the_air.append)
        self._read_climate()

    @property
    def end_s(self) -> float:
        return self._world.now

    def _in_pause(self) -> bool:
        """Whether the instrument that hears the bursts is making a long sweep instead."""
        listener = self._listener.instrument
        if not isinstance(listener, SimulatedAnalyzer):
            return False
        request = listener.request()
        return request is None or request.count / request.rate_hz > _LONGEST_CAPTURE_S

    def _note(self, event: Event) -> None:
        if isinstance(event, Entered):
            self._entered.append(event)
            self._sent.append([])
        else:
            is_idle = event.kind in ("off", "armed")  # no procedure plans a pause for a burst that is not due
            self._sent[-1].append((event, self._in_pause() and not is_idle))

    def _read_climate(self) -> None:
        climate = self._world.climate
        self._climate.append((self._world.now, climate.around_c, climate.set_point_c))
        self._world.at(self._world.now + _CLIMATE_STEP_S, self._read_climate)

    def truth_of(self, simulation: Keys, troubles: list[Trouble], raised: bool) -> truth.Run:
        end_s = self.end_s
        ends_s = [entered.at_s for entered in self._entered[1:]] + [end_s]
        states = []
        for entered, to_s, sent in zip(self._entered, ends_s, self._sent, strict=True):
            bursts = [replace(_burst_of(one), in_pause=in_pause) for one, in_pause in sent]
            states.append(truth.State(entered.kind, entered.load, entered.at_s, to_s, bursts))
        own_s = {burst.start_s for state in states for burst in state.bursts}
        points = prescribed_points(generation=1, raised=raised)
        return truth.Run(
            states=states,
            end_s=end_s,
            control_delay_s=simulation.get("control_delay_s", 0),
            troubles=[
                truth.Trouble(one.kind, one.role, one.at_s, one.at_s + one.lasts_s)
                for one in troubles
                if one.at_s < end_s
            ],
            neighbour_s=[burst.start_s for burst in self._on_the_air if burst.start_s not in own_s],
            climate_s=np.array(self._climate)[:, 0],
            around_c=np.array(self._climate)[:, 1],
            set_point_c=np.array(self._climate)[:, 2],
            gains_dbi=np.array([gain_dbi(*point) for point in points]) + simulation.get("eirp_offset_db", 0),
        )


def _burst_of(sent: Sent) -> truth.Burst:
    kind = {"held": "self-test", "armed": "off"}.get(sent.kind, sent.kind)
    return truth.Burst(
        sent.burst.start_s, kind, sent.load, False, observe.signal_of(sent.burst), observe.message_of(sent)
    )


def set_up_rack(beacon_file: Path, use: Keys, troubles: list[Trouble]) -> SimulatedRack:
    """Returns a simulated rack, and writes its rack file. `use` chooses the instruments, as `t007 sim --use` does."""
    beacon = read_beacon(beacon_file)
    if troubles:
        rack = SimulatedRack(beacon, use, faults=[str(one) for one in troubles], timeout_s=_TIMEOUT_S)
    else:
        rack = SimulatedRack(beacon, use)
    if beacon.position:  # a re-radiator gives the beacon the laboratory's own place
        rack.world.beacon.receiver.take_input(beacon.position, 0, steady=True)
    beacon_file.with_name("rack.toml").write_text(_RACK_KEYS + rack.rack_file(), encoding="utf-8")
    return rack


def run_arguments(beacon_file: Path, campaign: Path, procedure: str, options: Keys) -> list[object]:
    settings = [word for key, value in options.items() for word in ("--set", f"{key}={value}")]
    rack_file = beacon_file.with_name("rack.toml")
    return ["run", procedure, "--rack", rack_file, "--beacon", beacon_file, "--out", campaign, *settings]


def rehearse(
    beacon_file: Path, campaign: Path, procedure: str, options: Keys, use: Keys, troubles: list[Trouble]
) -> tuple[Result, Witness]:
    """Runs one procedure into the campaign."""
    rack = set_up_rack(beacon_file, use, troubles)
    witness = Witness(rack)
    with serving(rack):
        result = t007(*run_arguments(beacon_file, campaign, procedure, options))
    return result, witness
