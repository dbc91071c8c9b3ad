"""t007 look: listens to a beacon of which nothing is known. Its first bursts show its generation and its channel."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.log import scratch_log
from bench.acquisition.source import HeardBurst
from bench.analysis.measured import Burst
from bench.errors import RackError
from bench.inputs.beacon import Beacon
from bench.inputs.rack import RF_ROLES, Rack
from bench.message.decode import decode
from bench.record.campaign import describe_run
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack, errors_in
from bench.runner.checks.switching import Say, left_switched_off, switch
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.requests import Requests
from bench.standards.edition import load_edition
from bench.standards.requirements import Requirements

_USUAL_MHZ = 406.031
_SPREAD_MHZ = 406.05
_OFF_CHANNEL_HZ = 1500.0
# The rack is set up by a beacon file. Only the length of its ID matters here.
_ANY_ID = {False: "2DDC5D8002FFBFF", True: "99349C3C3E790006C81EAAA"}

Take = Callable[[Burst], bool]  # it is given each burst, and returns whether more are wanted


def without_chamber(rack: Rack) -> Rack:
    """Returns the rack with only its switch, and what measures the signal."""
    instruments = {role: config for role, config in rack.instruments.items() if role in (*RF_ROLES, "switch")}
    return rack.model_copy(update={"instruments": instruments, "notify": [], "heartbeat": ""})


def _guess(mhz: float, is_spread: bool = False) -> Requirements:
    """Returns the requirements of some beacon on the channel that is nearest to this frequency."""
    names = {"manufacturer": "", "model": "unknown", "serial": "", "hex_id": _ANY_ID[is_spread]}
    declared = {"kind": "plb", "temperature_class": 2, "frequency_mhz": _SPREAD_MHZ, "lifetime_h": 24}
    beacon = Beacon.model_validate(names | declared)
    edition = load_edition(beacon.edition)
    nearest = min(edition.channels.values(), key=lambda channel: abs(channel.mhz - mhz))
    return Requirements(edition, beacon.model_copy(update={"frequency_mhz": nearest.mhz}))


def _as_burst(heard: HeardBurst, on_s: float) -> Burst:
    """Returns the burst with the readings of every instrument."""
    reading = heard.reading
    return replace(
        heard.measurement.burst,
        time_s=heard.run_s - on_s,
        values=dict(reading.values),
        faults=list(reading.faults),
        anomalies=list(reading.anomalies),
    )


class _Listener:
    def __init__(self, front_end: FrontEnd, requests: Requests, say: Say, take: Take) -> None:
        self._front_end = front_end
        self._requests = requests
        self._say = say
        self._take = take
        self._switched_on_at: float | None = None  # on the station's clock
        self._has_read_a_message = False
        self._has_tried_spread = False
        self._has_tuned = False

    def _better_guess(self, burst: Burst, guess: Requirements) -> Requirements | None:
        """Returns another guess, if this burst shows that the rack is set up for the wrong beacon."""
        if burst.message_hex and not decode(burst.message_hex).errors:
            self._has_read_a_message = True
        is_spread = guess.generation == 2
        if not self._has_read_a_message and is_spread:
            return _guess(_USUAL_MHZ)
        if not (self._has_read_a_message or self._has_tried_spread or burst.message_hex):
            self._has_tried_spread = True
            spread = _guess(_SPREAD_MHZ, is_spread=True)
            if self._front_end.refusal(spread) is None:
                return spread
        carrier_hz = burst.values.get("f1_hz")
        if is_spread or self._has_tuned or not (carrier_hz and burst.message_hex):
            return None
        self._has_tuned = True
        tuned = _guess(carrier_hz / 1e6)
        if abs(tuned.beacon.channel_hz - guess.beacon.channel_hz) > _OFF_CHANNEL_HZ:
            return tuned
        return None

    def listen(self, guess: Requirements) -> Requirements | None:
        """Passes each burst on. Returns a better guess, or None once no more bursts are wanted."""
        front_end = self._front_end
        station = front_end.station
        about = replace(describe_run("look", guess, station.clock.utc()), unproven=front_end.uncalibrated)
        with scratch_log(station, about, self._say) as log:
            log.hears_one_beacon = False
            source = front_end.source(log)
            if self._switched_on_at is None:
                source.calibrate(zero=station.wired("on"))  # a beacon that is worked by hand may be on already
            source.start()
            log.command(on_s=log.now())
            if self._switched_on_at is None:
                self._switched_on_at = station.clock.now()
                switch(station, True, self._say)
            last_s = log.now()
            while log.now() < last_s + guess.edition["silent_s"]:
                self._requests.check()
                while heard := source.poll():
                    last_s = log.now()
                    burst = _as_burst(heard, log.from_clock(self._switched_on_at))
                    better = self._better_guess(burst, guess)
                    if better or not self._take(burst):
                        source.stop()
                        return better
                source.wait(log.now() + 1, fast=True)
            source.stop()
        raise RackError(
            f"no burst came for {guess.edition['silent_s']:g} s. Check the beacon, the cables and loss_db. "
            "The bench may not hear a beacon whose power is under 28 dBm"
        )


def look(front_end: FrontEnd, mhz: float | None, say: Say, take: Take) -> None:
    """Listens until no more bursts are wanted, or until Ctrl-C."""
    guess: Requirements | None = _guess(mhz or _USUAL_MHZ)
    assert guess
    demands = Demands(0, (), Path(tempfile.gettempdir()), allow_expired=True)
    if errors := errors_in(check_rack(front_end, guess, demands)):
        raise RackError("\n".join(errors))
    with left_switched_off(front_end.station, guess, say) as requests, suppress(Ended):
        listener = _Listener(front_end, requests, say, take)
        while guess := listener.listen(guess):
            front_end.close()  # so that a receiver's stream starts again, with the new settings
            setting = f"generation {guess.generation}, on {guess.beacon.frequency_mhz:.3f} MHz"
            say(f"That burst is not judged, since it did not fit the settings. Setting the rack up for {setting}")
