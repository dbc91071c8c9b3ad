"""Faults, on a schedule or at random from a seed."""

import random
import re
from collections.abc import Mapping
from functools import partial

from bench.errors import InputError, suggest

from .ports import Port, Ports
from .world import World

LINK_FAULTS = ("drop", "late", "garbage", "truncate", "reboot")
_UNTOLD = {"filter": "filtered", "offset": "detuned", "scatter": "scattering"}  # an analyzer knows nothing of them
_OF_INSTRUMENTS = (*LINK_FAULTS, "reference", "overload", "alignment", *_UNTOLD)
_OF_CLIMATE = {"stall": "stalled", "alarm": "alarm", "overheat": "runaway", "defrost": "defrosting"}
KINDS = (*_OF_INSTRUMENTS, *_OF_CLIMATE, "outside", "silence", "corrupt", "stuck")
_USUAL_S = {"drop": 0.0, "reboot": 20.0, "reference": 120.0, "overload": 120.0, "silence": 55.0, "defrost": 240.0}
_SPEC = re.compile(r"(\w+)(?::(\w+))?@(\d+\.?\d*)([smh]?)(?:\+(\d+\.?\d*)([smh]?))?")
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}


class Faults:
    def __init__(self, world: World, ports: Ports, by_role: Mapping[str, Port]) -> None:
        self._world = world
        self._ports = ports
        self._by_role = by_role
        self._listener = "analyzer" if "analyzer" in by_role else "spectrum"

    def _while(self, target: object, flag: str, duration_s: float) -> None:
        setattr(target, flag, True)
        self._world.at(self._world.now + duration_s, partial(setattr, target, flag, False))

    def strike(self, kind: str, role: str, duration_s: float, skip: int = 0) -> None:
        """A fault of a reply befalls the one after the next `skip`."""
        world = self._world
        world.wake()
        if kind in _OF_CLIMATE:
            self._while(world.climate, _OF_CLIMATE[kind], duration_s)
        elif kind == "outside":  # the chamber's air does not reach the beacon, or its probe
            world.climate.outside_c = world.climate.around_c
            world.at(world.now + duration_s, partial(setattr, world.climate, "outside_c", None))
        elif kind == "silence":
            self._while(world.beacon, "silenced", duration_s)
        elif kind == "stuck":
            axis = world.range.axes["mast" if role == "mast" else "turntable"]
            axis.stop(world.now)
            self._while(axis, "stuck", duration_s)
        elif kind == "corrupt":
            world.beacon.corrupt_next = True
        else:
            self._strike_instrument(kind, self._by_role[role], duration_s, skip)

    def _strike_instrument(self, kind: str, port: Port, duration_s: float, skip: int) -> None:
        if kind == "reference":
            self._while(port.instrument, "reference_lost", duration_s)
            port.instrument.reference_lost_s = self._world.now
        elif kind == "overload":
            self._while(port.instrument, "overdriven", duration_s)
        elif kind in _UNTOLD:
            self._while(port.instrument, _UNTOLD[kind], duration_s)
        elif kind == "alignment":
            port.instrument.alignment_expired = True
        elif kind == "reboot" or (kind == "drop" and not skip):
            port.away_until_s = self._world.now + duration_s
            for peer in port.peers[:]:
                self._ports.drop(peer, reset=True)
            if kind == "reboot":
                port.instrument.power_on()
        else:
            port.mishaps.extend([*[None] * skip, "cut" if kind == "drop" else kind])

    def schedule(self, spec: str) -> None:
        """KIND[:ROLE]@WHEN[+HOW_LONG], counted from the simulator's start, as in drop:analyzer@2.5h+90s."""
        found = _SPEC.fullmatch(spec.strip().lower())
        if not found:
            raise InputError(f"--fault {spec}: expected KIND[:ROLE]@WHEN[+HOW_LONG], such as drop:analyzer@2.5h+90s")
        kind = found[1]
        role = found[2] or self._listener
        if kind not in KINDS:
            raise InputError(f"--fault: unknown kind '{kind}'; {suggest(kind, KINDS)}")
        if role not in self._by_role:
            raise InputError(f"--fault: no simulated '{role}'; {suggest(role, self._by_role)}")
        duration_s = float(found[5]) * _SECONDS[found[6]] if found[5] else _USUAL_S.get(kind, float("inf"))
        self._world.at(float(found[3]) * _SECONDS[found[4]], partial(self.strike, kind, role, duration_s))

    def storm(self, seed: int, mean_interval_s: float) -> None:
        """Link faults on every instrument, half of them on the analyzer. The switch never restarts: that ends a run."""
        rng = random.Random(seed)

        def strike() -> None:
            role = rng.choice(
                [self._listener, rng.choice([role for role in self._by_role if role not in self._world.range.axes])]
            )
            kind = rng.choice(LINK_FAULTS[:-1] if role == "switch" else LINK_FAULTS)
            self.strike(kind, role, rng.choice((0, 0, 5, 20, 70)), rng.choice((0, rng.randrange(9))))
            plan()

        def plan() -> None:
            self._world.at(self._world.now + rng.expovariate(1 / mean_interval_s), strike)

        plan()
