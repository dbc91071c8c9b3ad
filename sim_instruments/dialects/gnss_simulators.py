"""GNSS simulators. Traps: the order of latitude and longitude, and a return-link message that stays on the air."""

import math

from ..scpi import Refused, Scpi, ScpiError, ScpiSetting, command, number

_GNSS = ":SOURce#:BB:GNSS"
_SAR = f"{_GNSS}:SVID1:GALileo:NMESsage:INAV:EPHemeris:SAR"
_MESSAGE_CONTROL = f"{_GNSS}:SVID1:GALileo:SIGNal:L1Band:E1OS:DATA:NMESsage:CONTrol"
_REPEAT_S = 30.0
_REPLY_TYPES = {"10": 1, "01": 2}  # by the first two bits of the parameters


class SimulatedGnss(Scpi):
    place = (48.1, 11.6, 500.0)  # where its last user was

    def emits(self) -> bool:
        """Returns whether its signals are on the air."""
        raise NotImplementedError

    def _put(self, latitude: float, longitude: float, altitude_m: float) -> None:
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise Refused(ScpiError.OUT_OF_RANGE)
        self.place = (latitude, longitude, altitude_m)
        self.changed("")

    def changed(self, name: str) -> None:
        place = self.place if self.emits() else None
        self.world.beacon.receiver.tune_in(place, self.world.now)

    def reset(self, argument: str = "") -> None:
        super().reset()
        if self.world.now:
            self.changed("")

    def _send_reply(self, words: list[int]) -> None:
        """Passes a return-link message to the beacon, if it is a sound one and the beacon's receiver is locked."""
        beacon = self.world.beacon
        bits = "".join(f"{word:020b}" for word in words)
        is_sound = len(bits) == 80 and bits.count("1") % 2 == 0 and bits[60:64] == "0001"
        if is_sound and beacon.on_s is not None and beacon.receiver.locked(self.world.now):
            hex_id = f"{int(bits[:60], 2):015X}"
            beacon.receive_reply(hex_id, _REPLY_TYPES.get(bits[64:66], 0))


def _numbers(argument: str, count: int) -> list[float]:
    parts = argument.split(",")
    if len(parts) != count:
        raise Refused(ScpiError.MISSING_PARAMETER)
    return [number(part) for part in parts]


class SimulatedRsSmbv100B(SimulatedGnss):
    identity = "Rohde&Schwarz,SMBV100B,SIMULATED,5.30.047"
    no_error = '0,"No error"'
    settings = {
        "rf": ScpiSetting(":OUTPut#[:STATe]", False),
        "gnss": ScpiSetting(f"{_GNSS}:STATe", False),
        "gps": ScpiSetting(f"{_GNSS}:SYSTem:GPS:STATe", True),
        "galileo": ScpiSetting(f"{_GNSS}:SYSTem:GALileo:STATe", False),
        "level": ScpiSetting(f"{_GNSS}:POWer:REFerence", -120, (-145, 20)),
        "model": ScpiSetting(f"{_GNSS}:RECeiver:V1:POSition", "STAT", ("STATic", "MOVing", "HIL"), left="MOV"),
        "control": ScpiSetting(_MESSAGE_CONTROL, "AUTO", ("OFF", "EDIT", "AUTO")),
        "sar": ScpiSetting(f"{_SAR}:MODE", "SPAR", ("SPARe", "SRLM", "LRLM")),
        **{f"word{k}": ScpiSetting(f"{_SAR}:RLM{k}", 0, (0, 0xFFFFF)) for k in range(1, 5)},
    }
    _repeating = False

    def emits(self) -> bool:
        return bool(self.values["rf"] and self.values["gnss"] and self.values["model"] == "STAT")

    def changed(self, name: str) -> None:
        super().changed(name)
        if self.values["sar"] == "SRLM" and not self._repeating:
            self._repeat()

    def _repeat(self) -> None:
        """Sends the return-link message, again and again for as long as its mode is on."""
        self._repeating = self.values["sar"] == "SRLM"
        if not self._repeating:
            return
        self.world.at(self.world.now + _REPEAT_S, self._repeat)
        if self.values["galileo"] and self.values["control"] == "EDIT" and self.emits():
            self._send_reply([int(self.values[f"word{k}"]) for k in range(1, 5)])

    @command(f"{_GNSS}:PRESet")
    def _preset(self, argument: str) -> None:
        self.preset({name: setting for name, setting in self.settings.items() if name != "rf"})

    @command(f"{_GNSS}:TIME:STARt:DATE", f"{_GNSS}:TIME:STARt:TIME")
    def _start(self, argument: str) -> None:
        _numbers(argument, 3)

    @command(f"{_GNSS}:RECeiver:V1:LOCation:SELect")
    def _select(self, argument: str) -> None:
        if argument != '"User Defined"':
            raise Refused(ScpiError.ILLEGAL_VALUE)

    @command(f"{_GNSS}:RECeiver:V1:LOCation:COORdinates:DECimal:WGS")
    def _coordinates(self, argument: str) -> None:
        longitude, latitude, altitude_m = _numbers(argument, 3)
        self._put(latitude, longitude, altitude_m)


class SimulatedSafranGsg(SimulatedGnss):
    identity = "Orolia,GSG-6,SIMULATED,V7.5.1"
    settings = {
        "power": ScpiSetting(":SOURce:SCENario:POWer", True),
        "level": ScpiSetting(":SOURce:POWer", -125, (-160, -65)),
    }
    _state = "STOP"
    _ARMING_S = 5.0
    on_ntp_time = False  # the scenario then waits for two minutes, and starts on a whole one
    _starts_s = 0.0

    def emits(self) -> bool:
        return self._state == "START" and bool(self.values["power"])

    def power_on(self) -> None:
        self._state = "STOP"
        super().power_on()

    def _started(self) -> None:
        if self._state in ("ARMING", "WAIT") and self.world.now >= self._starts_s:
            self._state = "START"
            self.changed("")

    @command(":SOURce:SCENario:CONTrol")
    def _control(self, argument: str) -> None:
        states = {"START": "ARMING", "STOP": "STOP"}
        if argument.upper() not in states:
            raise Refused(ScpiError.ILLEGAL_VALUE)
        self._state = states[argument.upper()]
        self._starts_s = self.world.now + self._ARMING_S
        if self.on_ntp_time and self._state == "ARMING":
            self._state = "WAIT"
            self._starts_s = 60 * math.ceil(self.world.now / 60) + 120
        self.world.at(self._starts_s, self._started)
        self.changed("")

    @command(":SOURce:SCENario:CONTrol?")
    def _controlled(self, argument: str) -> str:
        return self._state

    @command(":SOURce:SCENario:LOAD")
    def _load(self, argument: str) -> None:
        if self._state != "STOP":
            raise Refused(ScpiError.SETTINGS_CONFLICT)

    def _immediate(self, argument: str) -> list[float]:
        if self._state in ("ARMING", "WAIT") or not argument.upper().startswith("IMM,"):
            raise Refused(ScpiError.SETTINGS_CONFLICT)
        return _numbers(argument[4:], 3)

    @command(":SOURce:SCENario:POSition")
    def _position(self, argument: str) -> None:
        self._put(*self._immediate(argument))

    @command(":SOURce:SCENario:ENUVELocity")
    def _velocity(self, argument: str) -> None:
        self._immediate(argument)

    @command(":SOURce:SCENario:RLM")
    def _reply(self, argument: str) -> None:
        long, _, *words = _numbers(argument, 6)
        if long or self._state != "START":
            raise Refused(ScpiError.SETTINGS_CONFLICT)
        if self.emits():
            self._send_reply([int(word) for word in words])
