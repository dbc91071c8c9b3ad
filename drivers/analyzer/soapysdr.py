"""A receiver on USB through SoapySDR, above all the USRP B200 with its reference input and its hardware time."""

import importlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from bench.errors import InputError, LinkError
from bench.inputs.rack import Instrument
from bench.rack.driver import Identity, Options
from bench.rack.roles import Block, Health, Tuning

from .sdr import NoCommands, Sdr

# Opening a device has its module look for it. These look on USB alone, and UHD does so only for this type.
_LOCAL_MODULES = ("uhd", "rtlsdr", "hackrf", "airspy", "sdrplay", "bladerf")
_KEYS = ("driver", "type", "serial", "name", "master_clock_rate", "num_recv_frames")
_TIMEOUT = -1
_OVERFLOW = -4
_HAS_TIME = 4
_LOCK_POLLS = 50
_LOCK_POLL_S = 0.1
_MOST_SAMPLES = 1 << 17
_LEAST_RATE_HZ = 900e3  # the channel must lie within the band, far off its centre


def _arguments(resource: str) -> dict[str, str]:
    """Returns the device's arguments. It refuses any with which SoapySDR would search the network."""
    pairs = [part.partition("=") for part in resource.split(",")]
    given = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if given.get("driver") not in _LOCAL_MODULES or not all(given.values()) or len(given) < len(pairs):
        raise InputError(
            f"'{resource}' must name one local device, as in driver=uhd,type=b200,serial=3141592. "
            f"Its driver is one of {', '.join(_LOCAL_MODULES)}; a remote device is refused"
        )
    if unknown := sorted(given.keys() - _KEYS):
        raise InputError(f"'{resource}': {unknown[0]} is refused, as a remote device is; use only {', '.join(_KEYS)}")
    if given["driver"] == "uhd" and given.get("type") != "b200":
        raise InputError(f"'{resource}' needs type=b200: without it UHD searches the network")
    return given


class _SoapyLink(NoCommands):
    def __init__(self, config: Instrument, note: Callable[[str, str], None]) -> None:
        super().__init__(config, note)
        self.arguments = _arguments(config.resource)
        try:
            self.library: Any = importlib.import_module("SoapySDR")
        except ImportError:
            raise InputError(
                "the driver soapysdr needs SoapySDR's Python module, which pip does not have: see docs/racks.md"
            ) from None
        self._device: Any = None
        self.stream: Any = None

    @property
    def device(self) -> Any:
        if self._device is None:
            raise LinkError("the device is closed")
        return self._device

    def open(self, stuck: bool = False) -> None:
        self.close()
        with self.guarded("opening"):
            self._device = self.library.Device(",".join(f"{key}={value}" for key, value in self.arguments.items()))

    def end_stream(self) -> None:
        if self.stream is not None:
            with suppress(RuntimeError):
                self.device.deactivateStream(self.stream)
                self.device.closeStream(self.stream)
        self.stream = None

    def close(self) -> None:
        with self.lock:
            self.end_stream()
            self._device = None  # its last reference, which releases it


class SoapySdr(Sdr):
    link: _SoapyLink
    own_link = _SoapyLink
    max_input_dbm = -15  # the B200's
    defaults: ClassVar[Options] = {**Sdr.defaults, "clock_source": "external"}

    def identify(self) -> Identity:
        with self.link.guarded("identifying"):
            device = self.link.device
            about = dict(device.getHardwareInfo())
            serial = about.get("mboard_serial", self.link.arguments.get("serial", ""))
            return Identity(f"SoapySDR {device.getDriverKey()}", device.getHardwareKey(), serial, "")

    def prepare(self) -> None:
        """Chooses the reference, if the device offers it. One that does not would take the command in silence."""
        with self.link.guarded("choosing the reference"):
            device = self.link.device
            source = self.options["clock_source"]
            if source == "external" and "ref_in" in device.listClockSources():  # a bladeRF's name for it
                source = "ref_in"
            offered = source in device.listClockSources()
            if offered:
                device.setClockSource(source)
            self.locks = offered and source != "internal" and "ref_locked" in device.listSensors()
        # Choosing the reference does not wait for its lock.
        for _ in range(_LOCK_POLLS):
            if self.health().reference_ok:
                break
            self.sleep(_LOCK_POLL_S)

    def _rate_to_ask_hz(self) -> float:
        """A USRP makes any rate. Other devices may read back a rate that they lack, so one is taken from their list."""
        wanted_hz = float(self.options["sample_rate_hz"])
        if self.link.arguments["driver"] == "uhd":
            return wanted_hz
        listed_hz = self.link.device.listSampleRates(self.link.library.SOAPY_SDR_RX, 0)
        usable_hz = [float(rate_hz) for rate_hz in listed_hz if rate_hz >= _LEAST_RATE_HZ]
        return min(usable_hz, key=lambda rate_hz: abs(rate_hz - wanted_hz), default=wanted_hz)

    def tune(self, center_hz: float) -> Tuning:
        link = self.link
        receive = self.link.library.SOAPY_SDR_RX
        with link.guarded("tuning"):
            link.end_stream()
            device = link.device
            device.setSampleRate(receive, 0, self._rate_to_ask_hz())
            if self.ppm is not None:
                device.setFrequencyCorrection(receive, 0, self.ppm)
            device.setFrequency(receive, 0, center_hz)
            device.setGainMode(receive, 0, False)
            device.setGain(receive, 0, float(self.options["gain_db"]))
            tuning = Tuning(device.getSampleRate(receive, 0), device.getFrequency(receive, 0))
            if tuning.rate_hz < _LEAST_RATE_HZ:
                raise InputError(f"sample_rate_hz: the device gives {tuning.rate_hz:.0f}, under {_LEAST_RATE_HZ:.0f}")
            link.stream = device.setupStream(receive, link.library.SOAPY_SDR_CF32)
            device.activateStream(link.stream)
        self._rate_hz = tuning.rate_hz
        self._buffer = np.empty(_MOST_SAMPLES, np.complex64)
        self._due_ns: float | None = None
        self._overflowed = False
        return tuning

    def _lost_before(self, result: Any) -> int | None:
        """Returns how many samples were lost before this block, or None if some were and their number is not known."""
        overflowed = self._overflowed
        self._overflowed = False
        lost = 0
        # Only UHD's time is the hardware's. The RTL module's is a counter on the host, which runs twice too fast.
        if self.link.arguments["driver"] == "uhd" and result.flags & _HAS_TIME:
            if self._due_ns is not None:
                lost = round((result.timeNs - self._due_ns) / 1e9 * self._rate_hz)
            self._due_ns = result.timeNs + result.ret / self._rate_hz * 1e9
        if lost < 0 or (overflowed and not lost):
            return None
        return lost

    def _read_stream(self) -> Any:
        """Fills the buffer, and returns SoapySDR's result, or None if no samples wait. It reads past an overflow."""
        link = self.link
        while True:
            result = link.device.readStream(link.stream, [self._buffer], _MOST_SAMPLES, timeoutUs=0)
            if result.ret > 0:
                return result
            if result.ret in (0, _TIMEOUT):
                return None
            if result.ret != _OVERFLOW:
                raise LinkError(f"the stream gave the error {result.ret}")
            if self._overflowed:
                return None
            self._overflowed = True

    def read(self) -> Block | None:
        with self.link.guarded("reading"):
            result = self._read_stream()
        if result is None:
            return None
        pairs = self._buffer[: result.ret].view(np.float32).reshape(-1, 2).copy()
        return Block(pairs, self._lost_before(result))

    def health(self) -> Health:
        with self.link.guarded("reading the lock"):
            if not self.locks:
                return Health()
            return Health(reference_ok=str(self.link.device.readSensor("ref_locked")).lower() == "true")
