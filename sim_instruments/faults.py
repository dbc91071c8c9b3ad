"""Faults, on a schedule or at random from a seed."""

import math
import random
import re
from collections.abc import Mapping
from functools import partial

from bench.errors import InputError, suggest

from .ports import Port, Ports
from .world import World

LINK_FAULTS = ("drop", "late", "garbage", "truncate", "reboot")
# These two tables give the flag that each kind of fault sets. An analyzer reports none of the first three.
_UNREPORTED = {"filter": "filtered", "offset": "detuned", "scatter": "scattering"}
_OF_CLIMATE = {"stall": "stalled", "alarm": "alarm", "overheat": "runaway", "defrost": "defrosting"}
_OF_INSTRUMENTS = (*LINK_FAULTS, "reference", "overload", "alignment", *_UNREPORTED)
KINDS = (*_OF_INSTRUMENTS, *_OF_CLIMATE, "outside", "silence", "corrupt", "stuck")
_USUAL_S = {"drop": 0.0, "reboot": 20.0, "reference": 120.0, "overload": 120.0, "silence": 55.0, "defrost": 240.0}
_SPEC = re.compile(r"(\w+)(?::(\w+))?@(\d+\.?\d*)([smh]?)(?:\+(\d+\.?\d*)([smh]?))?")
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}


class Faults:
    """Brings faults upon a simulated rack and its beacon."""

    def __init__(self, world: World, ports: Ports, by_role: Mapping[str, Port]) -> None:
        self._world = world
        self._ports = ports
        self._by_role = by_role
        self._default_role = "analyzer" if "analyzer" in by_role else "spectrum"

    def _set_for(self, target: object, flag: str, duration_s: float) -> None:
        """Sets a flag now, and clears it after this time."""
        setattr(target, flag, True)
        self._world.at(self._world.now + duration_s, partial(setattr, target, flag, False))

    def strike(self, kind: str, role: str, duration_s: float, skip: int = 0) -> None:
        """Starts a fault now. A fault of a reply lets the next `skip` replies pass first."""
        world = self._world
        world.wake()
        if kind in _OF_CLIMATE:
            self._set_for(world.climate, _OF_CLIMATE[kind], duration_s)
        elif kind == "outside":  # the chamber's air does not reach the beacon, or its probe
            world.climate.outside_c = world.climate.around_c
            world.at(world.now + duration_s, partial(setattr, world.climate, "outside_c", None))
        elif kind == "silence":
            self._set_for(world.beacon, "silenced", duration_s)
        elif kind == "stuck":
            axis = world.range.axes.get(role, world.range.axes["turntable"])
            axis.stop(world.now)
            self._set_for(axis, "stuck", duration_s)
        elif kind == "corrupt":
            world.beacon.corrupt_next = True
        else:
            self._strike_instrument(kind, self._by_role[role], duration_s, skip)

    def _strike_instrument(self, kind: str, port: Port, duration_s: float, skip: int) -> None:
        if kind == "reference":
            self._set_for(port.instrument, "reference_lost", duration_s)
            port.instrument.reference_lost_s = self._world.now
        elif kind == "overload":
            self._set_for(port.instrument, "overdriven", duration_s)
        elif kind in _UNREPORTED:
            self._set_for(port.instrument, _UNREPORTED[kind], duration_s)
        elif kind == "alignment":
            port.instrument.alignment_expired = True
        elif kind == "reboot":
            self._disconnect(port, duration_s)
            port.instrument.power_on()
        elif kind == "drop" and not skip:
            self._disconnect(port, duration_s)
        else:
            port.reply_faults.extend([None] * skip)
            port.reply_faults.append("cut" if kind == "drop" else kind)

    def _disconnect(self, port: Port, duration_s: float) -> None:
        port.away_until_s = self._world.now + duration_s
        for peer in list(port.peers):
            self._ports.drop(peer, reset=True)

    def schedule(self, spec: str) -> None:
        """Plans the fault KIND[:ROLE]@WHEN[+HOW_LONG], such as drop:analyzer@2.5h+90s. WHEN counts from the start."""
        found = _SPEC.fullmatch(spec.strip().lower())
        if not found:
            raise InputError(f"--fault {spec}: expected KIND[:ROLE]@WHEN[+HOW_LONG], such as drop:analyzer@2.5h+90s")
        kind, role, when, when_unit, how_long, how_long_unit = found.groups()
        role = role or self._default_role
        if kind not in KINDS:
            raise InputError(f"--fault: unknown kind '{kind}'; {suggest(kind, KINDS)}")
        if role not in self._by_role:
            raise InputError(f"--fault: no simulated '{role}'; {suggest(role, self._by_role)}")
        duration_s = _USUAL_S.get(kind, math.inf)
        if how_long:
            duration_s = float(how_long) * _SECONDS[how_long_unit]
        self._world.at(float(when) * _SECONDS[when_unit], partial(self.strike, kind, role, duration_s))

    def storm(self, seed: int, mean_interval_s: float) -> None:
        """Plans random link faults on every instrument but the positioners, and half of them on the analyzer."""
        rng = random.Random(seed)
        roles = [role for role in self._by_role if role not in self._world.range.axes]

        def strike() -> None:
            any_role = rng.choice(roles)
            role = rng.choice([self._default_role, any_role])
            kinds = list(LINK_FAULTS)
            if role == "switch":  # its restart would open every relay, and so end the run
                kinds.remove("reboot")
            kind = rng.choice(kinds)
            duration_s = rng.choice((0, 0, 5, 20, 70))
            skip = rng.choice((0, rng.randrange(9)))
            self.strike(kind, role, duration_s, skip)
            plan()

        def plan() -> None:
            self._world.at(self._world.now + rng.expovariate(1 / mean_interval_s), strike)

        plan()
