"""What the SCPI analyzers have in common: one triggered I/Q capture, or sweeps."""

from dataclasses import dataclass

import numpy as np

from .. import spectra
from ..arrays import Complex, Real
from ..scpi import Refused, Scpi, ScpiError, ScpiSetting, block, command
from ..waveform import Transmission, noise
from ..world import World

_NOISE_DBM_HZ = -124.0
_DBUV_AT_0_DBM = 106.99
_FFT_SLOWER = 40  # it computes far longer than it listens
_DETUNED = 1e-6
_SCATTER_S = 0.1
_FILTER_HZ = 10e3
FALLING_EDGE_S = 0.52  # after the rising one
OUT_OF_REACH_DBM = 99.0  # stands for a trigger source that no burst fires

SWEPT = {
    "center": ScpiSetting("[:SENSe]:FREQuency:CENTer", 1.805e9, (0, 3.6e9)),
    "span": ScpiSetting("[:SENSe]:FREQuency:SPAN", 3.59e9, (0, 3.6e9)),
    "resolution": ScpiSetting("[:SENSe]:BANDwidth[:RESolution]", 3e6, (1, 8e6)),
    "video": ScpiSetting("[:SENSe]:BANDwidth:VIDeo", 10, (1, 5e7)),
    "video_auto": ScpiSetting("[:SENSe]:BANDwidth:VIDeo:AUTO", True, left=False),
    "unit": ScpiSetting(":UNIT:POWer", "DBM", ("DBM", "DBUV"), left="DBUV"),
    "level_offset": ScpiSetting(":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel:OFFSet", 0, (-200, 200), left=2.5),
    "frequency_offset": ScpiSetting("[:SENSe]:FREQuency:OFFSet", 0, (-1e11, 1e11), left=200),
    "sweep_time": ScpiSetting("[:SENSe]:SWEep:TIME", 0.006, (1e-6, 6000)),
    "points": ScpiSetting("[:SENSe]:SWEep:POINts", 1001, (101, 100001)),
    "level": ScpiSetting(":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel", 0, (-130, 30)),
    "continuous": ScpiSetting(":INITiate#:CONTinuous", True),
    "format": ScpiSetting(":FORMat[:TRACe][:DATA]", "ASC", ("ASCii", "REAL,32", "REAL,64")),
}


@dataclass(frozen=True)
class Request:
    """The settings of an I/Q capture. A level of None runs free."""

    rate_hz: float
    count: int
    delay_s: float
    level_dbm: float | None
    trigger_out: bool
    resolution_hz: float | None = None  # of a sweep in zero span, which shows only the level

    @property
    def reach_hz(self) -> float:
        """How far from the centre a signal may lie and still be seen."""
        return 0.4 * (self.resolution_hz or self.rate_hz)


@dataclass(frozen=True)
class _HeldCapture:
    """A capture that has been triggered. Its samples are made only when they are fetched."""

    request: Request
    burst: Transmission | None  # None if it ran free
    center_hz: float
    into_burst_s: float  # the first sample, on the burst's own time
    first_sample_s: float


class SimulatedAnalyzer(Scpi):
    """A signal analyzer. Its dialect turns the settings into a `request`."""

    aligning_s = 20.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._on_burst)

    def request(self) -> Request | None:
        """Returns the capture that the settings ask for, or None for a sweep that waits for nothing."""
        return None

    def zero_span(self, level_dbm: float, delay_s: float) -> Request | None:
        """Returns the capture that the swept mode makes with these settings of its trigger."""
        values = self.values
        if values["source"] == "IMM":
            return None
        if values["source"] not in ("VID", "IFP") or values["span"]:
            level_dbm = OUT_OF_REACH_DBM
        rate_hz = (values["points"] - 1) / values["sweep_time"]
        return Request(
            rate_hz, int(values["points"]), delay_s, level_dbm, trigger_out=False, resolution_hz=values["resolution"]
        )

    def misses(self) -> bool:
        """Returns whether it is busy with something of its own, and would miss a burst now."""
        return False

    def align(self) -> None:
        self.world.advance(self.world.now + self.aligning_s)
        self.alignment_expired = False

    def added_db(self) -> float:
        """Returns what offsets and corrections add to every level, the trigger's included."""
        return float(self.values["level_offset"])

    def tuned_hz(self) -> float:
        return float(self.values["center"] - self.values["frequency_offset"])

    def power_on(self) -> None:
        self._armed: Request | None = None
        self._held: _HeldCapture | None = None
        self._done_s = 0.0
        self.overloaded = False
        super().power_on()
        self._start_sweeps()

    def abort(self, argument: str = "") -> None:
        if self.pending():
            self._held = None
        self._armed = None
        self._done_s = 0.0

    def pending(self) -> bool:
        return self._armed is not None or self.world.now < self._done_s

    def changed(self, name: str) -> None:
        if name not in ("format", "byte_order"):
            self._armed = None
            self._held = None
            self._start_sweeps()

    def _start_sweeps(self) -> None:
        values = self.values
        time_s = values["sweep_time"]
        by_fft = values["span"] > 0 and values.get("sweep_type", "SWE") != "SWE" and values["resolution"] <= 1e3
        if by_fft:
            time_s *= _FFT_SLOWER
        self._sweeping = spectra.Sweeping(
            start_s=self.world.now,
            center_hz=self.tuned_hz(),
            span_hz=values["span"],
            resolution_hz=values["resolution"],
            time_s=time_s,
            points=int(values["points"]),
            repeat=values["continuous"],
            hold=values["trace"] == "MAXH",
        )

    @command(":INITiate#[:IMMediate]", ":INITiate:RESTart")
    def initiate(self, argument: str = "") -> None:
        request = self.request()
        if request is None:
            self._start_sweeps()
            self._done_s = 0.0
            if not self.values["continuous"]:
                self._done_s = self.world.now + self.values["sweep_time"]
        elif self.pending():
            raise Refused(ScpiError.INIT_IGNORED)
        else:
            self._armed = request
            self._held = None
            self.overloaded = False
            if request.level_dbm is None:
                self._capture(request, None)

    def _frequency_error(self) -> float:
        """Returns the fractional error of its tuning. Without the reference, its own crystal sets the scale."""
        error = 0.0
        if self.reference_lost:
            error = 3e-7
        elif not self.uses_external():
            error = 4e-8
        if self.detuned:
            error += _DETUNED
        return error

    def _capture(self, request: Request, burst: Transmission | None, triggered_s: float = 0) -> None:
        """Starts the capture. `triggered_s` is the trigger's moment on the burst's own time."""
        origin_s = burst.start_s if burst else self.world.now
        into_burst_s = triggered_s + request.delay_s
        center_hz = self.tuned_hz() * (1 + self._frequency_error())
        self._armed = None
        self._held = _HeldCapture(request, burst, center_hz, into_burst_s, origin_s + into_burst_s)
        self._done_s = self._held.first_sample_s + request.count / request.rate_hz
        if self.scattering:
            self._done_s += self.world.rng.uniform(0, _SCATTER_S)
        self.world.at(self._done_s, self.world.wake)

    def uses_external(self) -> bool:
        return bool(self.values.get("reference", "EXT") == "EXT")

    def _on_burst(self, burst: Transmission) -> None:
        """Triggers on a burst, if it is armed and the burst is in its band and strong enough."""
        request = self._armed
        if request is None or request.level_dbm is None or self.misses():
            return
        in_band = abs(burst.frequency_hz - self.tuned_hz()) < request.reach_hz
        triggered_s = burst.reaches_s(request.level_dbm + self.loss_db - self.added_db())
        if not in_band or triggered_s is None:
            return
        self._capture(request, burst, triggered_s)
        input_dbm = burst.power_dbm - self.loss_db
        self.overloaded = self.overdriven or input_dbm > self.values["attenuation"] - 5
        if request.trigger_out:
            for trigger_input in self.world.trigger_cable:
                trigger_input(burst, triggered_s)

    def _volts(self, burst: Transmission, ohms: float) -> float:
        level_dbm = burst.power_dbm - self.loss_db + self.added_db()
        if self.overloaded:  # the input compresses
            level_dbm -= 6
        return float((10 ** (level_dbm / 10 - 3) * ohms) ** 0.5)

    def samples(self, ohms: float) -> Complex:
        """Returns the held capture, in volts such that the power is their square over `ohms`."""
        self._wait("")
        held = self._held
        if held is None:
            raise Refused(ScpiError.STALE_DATA)
        request = held.request
        count = request.count
        rate_hz = request.rate_hz
        noise_volts = (10 ** (_NOISE_DBM_HZ / 10 - 3) * (request.resolution_hz or rate_hz) * ohms) ** 0.5
        if held.burst is None:
            result = noise(count, noise_volts)[:count].copy()
        else:
            volts = self._volts(held.burst, ohms)
            result = held.burst.samples(held.into_burst_s, count, rate_hz, held.center_hz, volts, noise_volts)
        for other in self._other_bursts(held):
            first_s = held.first_sample_s - other.start_s
            result += other.signal(first_s, count, rate_hz, held.center_hz, self._volts(other, ohms))
        if self.filtered:  # Gaussian, and 3 dB down at half its width
            gain = 0.5 ** (2 * (np.fft.fftfreq(count, 1 / rate_hz) / _FILTER_HZ) ** 2)
            result = np.fft.ifft(np.fft.fft(result) * gain).astype(np.complex64)
        return result

    def _other_bursts(self, held: _HeldCapture) -> list[Transmission]:
        """Returns whatever else is in a capture: a carrier that stayed on, or a further burst within a long one."""
        request = held.request
        end_s = held.first_sample_s + request.count / request.rate_hz
        others = []
        for burst in self.world.bursts_since(held.first_sample_s):
            is_the_trigger = held.burst is not None and burst.start_s == held.burst.start_s
            in_band = abs(burst.frequency_hz - held.center_hz) < request.reach_hz
            if not is_the_trigger and in_band and burst.first_s < end_s:
                others.append(burst)
        return others

    def data(self, values: Real, byte_order: str) -> bytes | str:
        """Returns the values as a reply, in the format that is set."""
        if self.values["format"] == "ASC":
            return ",".join(f"{value:+.8E}" for value in values)
        kind = {"REAL,32": "f4", "REAL,64": "f8"}[self.values["format"]]
        return block(np.asarray(values, byte_order + kind).view(np.uint8).data)

    @command("[:SENSe]:FREQuency:STARt?")
    def _start(self, argument: str) -> str:
        return self.format(self.values["center"] - self.values["span"] / 2)

    @command("[:SENSe]:FREQuency:STOP?")
    def _stop(self, argument: str) -> str:
        return self.format(self.values["center"] + self.values["span"] / 2)

    def levels(self) -> Real:
        """Returns the trace, in the unit that is set."""
        values = self.values
        request = self.request()
        if request is None:
            levels = spectra.trace(self, self._sweeping) + self.added_db()
        elif request.resolution_hz:
            levels = 10 * np.log10(np.abs(self.samples(ohms=50)) ** 2 / 50 + 1e-20) + 30
        else:
            raise Refused(ScpiError.SETTINGS_CONFLICT)
        if not values["video_auto"] and values["video"] < values["resolution"]:  # too slow for a burst
            levels += 10 * np.log10(values["video"] / values["resolution"])
        if values["unit"] == "DBUV":
            return levels + _DBUV_AT_0_DBM
        return levels
