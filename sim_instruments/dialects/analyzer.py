"""What the SCPI analyzers have in common: one triggered I/Q capture, or sweeps."""

from dataclasses import dataclass

import numpy as np

from .. import spectra
from ..arrays import Complex, Real
from ..scpi import Refused, Scpi, Setting, block, command
from ..waveform import Transmission, noise
from ..world import World

_NOISE_DBM_HZ = -124.0
_DBUV_AT_0_DBM = 106.99
_FFT_SLOWER = 40  # it computes far longer than it listens
_DETUNED = 1e-6
_SCATTER_S = 0.1
_FILTER_HZ = 10e3
FALLING_EDGE_S = 0.52  # after the rising one

SWEPT = {
    "center": Setting("[:SENSe]:FREQuency:CENTer", 1.805e9, (0, 3.6e9)),
    "span": Setting("[:SENSe]:FREQuency:SPAN", 3.59e9, (0, 3.6e9)),
    "resolution": Setting("[:SENSe]:BANDwidth[:RESolution]", 3e6, (1, 8e6)),
    "video": Setting("[:SENSe]:BANDwidth:VIDeo", 10, (1, 5e7)),
    "video_auto": Setting("[:SENSe]:BANDwidth:VIDeo:AUTO", True, left=False),
    "unit": Setting(":UNIT:POWer", "DBM", ("DBM", "DBUV"), left="DBUV"),
    "level_offset": Setting(":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel:OFFSet", 0, (-200, 200), left=2.5),
    "frequency_offset": Setting("[:SENSe]:FREQuency:OFFSet", 0, (-1e11, 1e11), left=200),
    "sweep_time": Setting("[:SENSe]:SWEep:TIME", 0.006, (1e-6, 6000)),
    "points": Setting("[:SENSe]:SWEep:POINts", 1001, (101, 100001)),
    "level": Setting(":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel", 0, (-130, 30)),
    "continuous": Setting(":INITiate#:CONTinuous", True),
    "format": Setting(":FORMat[:TRACe][:DATA]", "ASC", ("ASCii", "REAL,32", "REAL,64")),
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
        return 0.4 * (self.resolution_hz or self.rate_hz)


class Analyzer(Scpi):
    aligning_s = 20.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._hear)

    def request(self) -> Request | None:
        """None for a sweep that waits for nothing."""
        return None

    def zero_span(self, level_dbm: float, delay_s: float) -> Request | None:
        """In swept mode, with these settings of its trigger."""
        v = self.v
        if v["source"] == "IMM":
            return None
        level_dbm = level_dbm if v["source"] in ("VID", "IFP") and not v["span"] else 99.0
        return Request(
            (v["points"] - 1) / v["sweep_time"], int(v["points"]), delay_s, level_dbm, False, v["resolution"]
        )

    def misses(self) -> bool:
        return False

    def align(self) -> None:
        self.world.advance(self.world.now + self.aligning_s)
        self.alignment_expired = False

    def added_db(self) -> float:
        """What offsets and corrections add to every level, the trigger's included."""
        return float(self.v["level_offset"])

    def tuned_hz(self) -> float:
        return float(self.v["center"] - self.v["frequency_offset"])

    def power_on(self) -> None:
        self._armed: Request | None = None
        self._held: tuple[Request, Transmission | None, float] | None = None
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
            self._armed = self._held = None
            self._start_sweeps()

    def _start_sweeps(self) -> None:
        v = self.v
        by_fft = v["span"] > 0 and v.get("sweep_type", "SWE") != "SWE" and v["resolution"] <= 1e3
        self._sweeping = spectra.Sweeping(
            self.world.now,
            self.tuned_hz(),
            v["span"],
            v["resolution"],
            v["sweep_time"] * (_FFT_SLOWER if by_fft else 1),
            int(v["points"]),
            v["continuous"],
            v["trace"] == "MAXH",
        )

    @command(":INITiate#[:IMMediate]", ":INITiate:RESTart")
    def initiate(self, argument: str = "") -> None:
        request = self.request()
        if request is None:
            self._start_sweeps()
            self._done_s = 0.0 if self.v["continuous"] else self.world.now + self.v["sweep_time"]
        elif self.pending():
            raise Refused(-213)
        else:
            self._armed = request
            self._held = None
            self.overloaded = False
            if request.level_dbm is None:
                self._capture(request, None)

    def _capture(self, request: Request, burst: Transmission | None, triggered_s: float = 0) -> None:
        """`triggered_s` is on the burst's own time."""
        # Without its reference the analyzer's own crystal sets the scale.
        error = 3e-7 if self.reference_lost else 0 if self.uses_external() else 4e-8
        error += _DETUNED * self.detuned
        self._armed, self._held = None, (request, burst, self.tuned_hz() * (1 + error))
        self._into_burst_s = triggered_s + request.delay_s
        self._first_sample_s = (burst.start_s if burst else self.world.now) + self._into_burst_s
        self._done_s = self._first_sample_s + request.count / request.rate_hz
        if self.scattering:
            self._done_s += self.world.rng.uniform(0, _SCATTER_S)
        self.world.at(self._done_s, self.world.wake)

    def uses_external(self) -> bool:
        return bool(self.v.get("reference", "EXT") == "EXT")

    def _hear(self, burst: Transmission) -> None:
        request = self._armed
        level_dbm = burst.power_dbm - self.loss_db
        if request is None or request.level_dbm is None or self.misses():
            return
        in_band = abs(burst.frequency_hz - self.tuned_hz()) < request.reach_hz
        triggered_s = burst.reaches_s(request.level_dbm + self.loss_db - self.added_db())
        if in_band and triggered_s is not None:
            self._capture(request, burst, triggered_s)
            self.overloaded = self.overdriven or level_dbm > self.v["attenuation"] - 5
            for hear in self.world.trigger_cable * request.trigger_out:
                hear(burst, triggered_s)

    def samples(self, ohms: float) -> Complex:
        """In volts such that the power is their square over `ohms`."""
        self._wait("")
        if self._held is None:
            raise Refused(-230)
        request, burst, center_hz = self._held
        noise_volts = (10 ** (_NOISE_DBM_HZ / 10 - 3) * (request.resolution_hz or request.rate_hz) * ohms) ** 0.5
        count = request.count
        rate_hz = request.rate_hz
        first_s = self._first_sample_s

        def volts(heard: Transmission) -> float:
            # An overloaded input compresses.
            level_dbm = heard.power_dbm - self.loss_db + self.added_db() - 6 * self.overloaded
            return float((10 ** (level_dbm / 10 - 3) * ohms) ** 0.5)

        if burst is None:
            result = noise(count, noise_volts)[:count].copy()
        else:
            result = burst.samples(self._into_burst_s, count, rate_hz, center_hz, volts(burst), noise_volts)
        # Whatever else is on the air: a carrier that stayed on, or a further burst within a long capture.
        for other in self.world.bursts_since(first_s):
            further = burst is None or other.start_s != burst.start_s
            in_band = abs(other.frequency_hz - center_hz) < request.reach_hz
            if further and in_band and other.first_s < first_s + count / rate_hz:
                result += other.signal(first_s - other.start_s, count, rate_hz, center_hz, volts(other))
        if self.filtered:  # Gaussian, and 3 dB down at half its width
            gain = 0.5 ** (2 * (np.fft.fftfreq(count, 1 / rate_hz) / _FILTER_HZ) ** 2)
            result = np.fft.ifft(np.fft.fft(result) * gain).astype(np.complex64)
        return result

    def data(self, values: Real, byte_order: str) -> bytes | str:
        if self.v["format"] == "ASC":
            return ",".join(f"{value:+.8E}" for value in values)
        kind = byte_order + ("f4" if self.v["format"] == "REAL,32" else "f8")
        return block(np.asarray(values, kind).view(np.uint8).data)

    @command("[:SENSe]:FREQuency:STARt?")
    def _start(self, argument: str) -> str:
        return self.format(self.v["center"] - self.v["span"] / 2)

    @command("[:SENSe]:FREQuency:STOP?")
    def _stop(self, argument: str) -> str:
        return self.format(self.v["center"] + self.v["span"] / 2)

    def levels(self) -> Real:
        v = self.v
        request = self.request()
        if request is None:
            levels = spectra.trace(self, self._sweeping) + self.added_db()
        elif request.resolution_hz:
            levels = 10 * np.log10(np.abs(self.samples(ohms=50)) ** 2 / 50 + 1e-20) + 30
        else:
            raise Refused(-221)
        if not v["video_auto"] and v["video"] < v["resolution"]:  # too slow for a burst
            levels += 10 * np.log10(v["video"] / v["resolution"])
        return levels + _DBUV_AT_0_DBM if v["unit"] == "DBUV" else levels
