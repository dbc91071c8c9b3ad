"""The simulated rack as a process. It owns simulated time, so it outlives a killed bench as a real rack does."""

import time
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
from .control import Control
from .cycles import LO_HZ
from .dialects import DIALECTS
from .faults import Faults
from .generator import play_reference
from .instrument import HOMER_LOSS_DB, LOSS_DB
from .links import transport
from .pace import ORDINARY, Pace, SharedTime
from .ports import Port, Ports
from .world import World

_BY_HAND = ("chamber", "switch", "gnss", "turntable", "mast")


def _choose(use: Mapping[str, str]) -> dict[str, str]:
    """Returns the driver of each role that the rack has: as the user asks, or else the default."""
    chosen = {role: next(iter(drivers)) for role, drivers in DIALECTS.items()}
    chosen["mask"] = "none"
    for role, driver in use.items():
        if role not in DIALECTS:
            raise InputError(f"--use: unknown role '{role}'; {suggest(role, DIALECTS)}")
        known = list(DIALECTS[role])
        if role in _BY_HAND:
            known.append("manual")
        known.append("none")
        if driver not in known:
            raise InputError(f"--use: no simulated {role} '{driver}'; {suggest(driver, known)}")
        chosen[role] = driver
    if chosen["analyzer"] == "rtl-tcp" and "counter" not in use:
        chosen["counter"] = "none"  # nothing would start its gate
    if chosen["analyzer"] == "none" and "none" in (chosen["counter"], chosen["spectrum"]):
        raise InputError("--use: a rack with no analyzer needs a counter and a spectrum")
    return {role: driver for role, driver in chosen.items() if driver != "none"}


def _usual_pace(beacon: Beacon) -> Pace:
    if beacon.generation == 1:
        return ORDINARY
    # The longer captures of the second generation need a faster link, or the check would refuse the rack.
    return Pace(ORDINARY.reply_ms, ORDINARY.handover_s / 2)


def _usual_timeout_s(has_faults: bool) -> float:
    if has_faults:  # they bring many time-outs, and a time-out passes in real time
        return 0.3
    return 5.0


class SimulatedRack:
    """A world, and its instruments on loopback ports."""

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
        self._timeout_s = timeout_s or _usual_timeout_s(has_faults=bool(faults) or storm is not None)
        self._ports = Ports(1.5 * self._timeout_s, self._take_time)
        self.ports: dict[str, Port] = {}
        for role, driver in self._drivers.items():
            if driver != "manual":
                dialect = DIALECTS[role][driver]
                self.ports[role] = self._ports.open(dialect(self.world, role), transport(link, dialect))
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
        """The simulated seconds in a real one. None pass by themselves while a bench moves the time."""
        if not self._control.peers:
            return 1
        return self._speed or 0

    def _take_time(self, size: int) -> float:
        """Lets the time of a reply pass. Returns the real seconds for which that reply must be held back."""
        reply_s = self.world.reply_s(size)
        if self._rate:
            return reply_s / self._rate
        self.world.advance(self.world.now + reply_s)
        self._time.publish(self.world.now)
        return 0

    def rack_file(self) -> str:
        """Returns the text of the rack file that describes this rack."""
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
            if role in self.ports:
                lines += [f"{key} = {value}" for key, value in self._instrument_keys(role).items()]
        return "\n".join(lines) + "\n"

    def _instrument_keys(self, role: str) -> dict[str, object]:
        port = self.ports[role]
        keys: dict[str, object] = {"resource": f'"{port.resource}"'}
        if role in LOSS_DB:
            keys["loss_db"] = LOSS_DB[role]
        if role in HOMER_LOSS_DB and role != "mask":
            keys["homer_loss_db"] = HOMER_LOSS_DB[role]
        if role == "counter" and "analyzer" not in self._drivers:
            keys["lo_hz"] = LO_HZ
        keys["timeout_s"] = self._timeout_s
        keys["slow_timeout_s"] = self._timeout_s
        keys |= port.instrument.rack_options
        keys["calibration_due"] = date.today() + timedelta(days=365)
        return keys

    def run(self, stopped: Callable[[], bool]) -> None:
        """Serves the rack until `stopped` returns true, and then closes it."""
        last = time.perf_counter()
        try:
            while not stopped():
                rate = self._rate
                self._ports.wait(0.02)
                # A sentence to the beacon has no reply, so it may still be on its way when the clock is asked to move.
                while any(peer.received for peer in self._control.peers) and self._ports.wait(0):
                    pass
                now = time.perf_counter()
                if rate:
                    self.world.advance(self.world.now + (now - last) * rate)
                last = now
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
    """Starts a simulated rack, writes its rack file, and serves it. `setup` goes to SimulatedRack."""
    usual = _usual_pace(setup["beacon"])
    if handover_s is None:
        handover_s = usual.handover_s
    pace = Pace(reply_ms or usual.reply_ms, handover_s)
    rack = SimulatedRack(pace=pace, **setup)
    with replacing(rack_file) as scratch:
        scratch.write_text(rack.rack_file(), encoding="utf-8")
    ready()
    rack.run(stopped)
