"""The simulated rack as a process. It owns simulated time, so it outlives a killed bench as a real rack does."""

import json
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from bench.errors import InputError, suggest
from bench.inputs.beacon import Beacon
from bench.record.folder import replacing
from bench.standards.edition import load_edition

from . import antenna_range
from .climate import LIMITS_C, SLEW_C_PER_MIN
from .cycles import LO_HZ
from .dialects import DIALECTS
from .faults import Faults
from .generator import play_reference
from .instrument import HOMER_LOSS_DB, LOSS_DB, Instrument
from .links import transport
from .pace import ORDINARY, Pace, SharedTime
from .person import operate
from .ports import Port, Ports
from .world import World

_BY_HAND = ("chamber", "switch", "gnss", "turntable", "mast")


class Control(Instrument):
    """The clock and the operator, in lines of JSON."""

    takes_time = False

    def __init__(self, world: World, speed: float | None, time_file: Path, later_s: float) -> None:
        super().__init__(world, "control")
        self._hello = {
            "speed": speed,
            "utc_at_zero": time.time() + later_s,
            "world": uuid.uuid4().hex,
            "time_file": str(time_file),
        }

    def handle(self, line: str) -> bytes | None:
        world = self.world
        reply: dict[str, Any] = {}
        try:
            match json.loads(line):
                case {"request": "hello"}:
                    reply = dict(self._hello)
                case {"request": "sleep", "seconds": seconds}:
                    world.advance(world.now + seconds)
                case {"request": "poll", "interval_s": interval_s, "until": until}:
                    reply = {"quiet": world.poll(interval_s, until)}
                case {"request": "operator", "action": action, "answer": answer}:
                    reply = {"typed": operate(world, action, answer)}
        except json.JSONDecodeError:
            return None
        return json.dumps(reply | {"now": world.now}).encode()


def _choose(use: Mapping[str, str]) -> dict[str, str]:
    chosen = {role: next(iter(drivers)) for role, drivers in DIALECTS.items()}
    for role, driver in use.items():
        if role not in DIALECTS:
            raise InputError(f"--use: unknown role '{role}'; {suggest(role, DIALECTS)}")
        known = [*DIALECTS[role], *["manual"] * (role in _BY_HAND), "none"]
        if driver not in known:
            raise InputError(f"--use: no simulated {role} '{driver}'; {suggest(driver, known)}")
        chosen[role] = driver
    if chosen["analyzer"] == "rtl-tcp" and "counter" not in use:
        chosen["counter"] = "none"  # nothing would start its gate
    if chosen["analyzer"] == "none" and "none" in (chosen["counter"], chosen["spectrum"]):
        raise InputError("--use: a rack with no analyzer needs a counter and a spectrum")
    return {role: driver for role, driver in chosen.items() if driver != "none"}


def _usual_pace(beacon: Beacon) -> Pace:
    """The longer captures of the second generation need a faster link, or the check would refuse the rack."""
    return ORDINARY if beacon.generation == 1 else Pace(ORDINARY.reply_ms, ORDINARY.handover_s / 2)


class SimulatedRack:
    def __init__(
        self,
        beacon: Beacon,
        use: Mapping[str, str],
        speed: float | None = None,
        faults: Sequence[str] = (),
        storm: int | None = None,
        storm_every_s: float = 900,
        link: str = "socket",
        pace: Pace | None = None,
        reference: bool = False,
        later_s: float = 0,
        timeout_s: float | None = None,
    ) -> None:
        pace = pace or _usual_pace(beacon)
        self.world = World(beacon, load_edition(beacon.edition), pace)
        self._speed = speed
        self._drivers = _choose(use)
        # A time-out passes in real time, so it is short where faults will bring many.
        self._timeout_s = timeout_s or (0.3 if faults or storm is not None else 5.0)
        self._ports = Ports(1.5 * self._timeout_s, self._take_time)
        self.ports: dict[str, Port] = {
            role: self._ports.open(DIALECTS[role][driver](self.world, role), transport(link, DIALECTS[role][driver]))
            for role, driver in self._drivers.items()
            if driver != "manual"
        }
        self._time = SharedTime()
        # Last, so that whatever was sent to an instrument is dealt with before time moves.
        self._control = self._ports.open(Control(self.world, speed, self._time.path, later_s))
        self.faults = Faults(self.world, self._ports, self.ports)
        if reference:
            play_reference(self.world)
        for spec in faults:
            self.faults.schedule(spec)
        if storm is not None:
            self.faults.storm(storm, storm_every_s)

    @property
    def _rate(self) -> float:
        """Simulated seconds to a real one. None pass by themselves while a bench moves the time."""
        return (self._speed or 0) if self._control.peers else 1

    def _take_time(self, size: int) -> float:
        reply_s = self.world.reply_s(size)
        if self._rate:
            return reply_s / self._rate
        self.world.advance(self.world.now + reply_s)
        self._time.publish(self.world.now)
        return 0

    def rack_file(self) -> str:
        lines = [
            "# Written by t007 sim, and good for as long as that process runs.",
            'laboratory = "Simulated rack"',
            f"min_c = {LIMITS_C[0]}",
            f"slew_c_per_min = {SLEW_C_PER_MIN}",
            f"\n[range]\ndistance_m = {antenna_range.DISTANCE_M}",
            f"antenna_factor_db = {antenna_range.ANTENNA_FACTOR_DB}",
            f"cable_loss_db = {antenna_range.CABLE_LOSS_DB}",
            f"\n[simulation]\nport = {self._control.number}",
        ]
        for role, driver in self._drivers.items():
            lines += [f"\n[instruments.{role}]", f'driver = "{driver}"']
            if port := self.ports.get(role):
                keys = {
                    "loss_db": LOSS_DB.get(role),
                    "homer_loss_db": HOMER_LOSS_DB.get(role),
                    "lo_hz": LO_HZ if role == "counter" and "analyzer" not in self._drivers else None,
                    "timeout_s": self._timeout_s,
                    "slow_timeout_s": self._timeout_s,
                }
                keys_given = {key: value for key, value in keys.items() if value} | port.instrument.rack_options
                lines += [
                    f'resource = "{port.resource}"',
                    *(f"{key} = {value}" for key, value in keys_given.items()),
                    f"calibration_due = {date.today() + timedelta(days=365)}",
                ]
        return "\n".join(lines) + "\n"

    def run(self, stopped: Callable[[], bool]) -> None:
        last = time.monotonic()
        try:
            while not stopped():
                rate = self._rate
                self._ports.wait(0.02, watchful=not rate)
                # A sentence to the beacon has no reply, so it may still be on its way.
                while any(peer.received for peer in self._control.peers) and self._ports.wait(0):
                    pass
                last, before = time.monotonic(), last
                if rate:
                    self.world.advance(self.world.now + (last - before) * rate)
                self._ports.answer()
        finally:
            self._ports.close()
            self._time.close()


def serve(
    rack_file: Path,
    ready: Callable[[], None],
    stopped: Callable[[], bool],
    reply_ms: tuple[float, float] | None = None,
    handover_s: float | None = None,
    **setup: Any,
) -> None:
    usual = _usual_pace(setup["beacon"])
    pace = Pace(reply_ms or usual.reply_ms, usual.handover_s if handover_s is None else handover_s)
    rack = SimulatedRack(pace=pace, **setup)
    with replacing(rack_file) as scratch:
        scratch.write_text(rack.rack_file(), encoding="utf-8")
    ready()
    rack.run(stopped)
