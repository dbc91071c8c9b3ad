"""Each quantity that a report shows: its name, its label, its unit and its decimals."""

from dataclasses import dataclass

from bench.standards.words import spelt


def _with_unit(figure: str, unit: str) -> str:
    if unit.startswith("/"):
        return figure + unit
    return f"{figure} {unit}".strip()


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str = ""
    decimals: int = 0
    scientific: bool = False  # it is shown as 1.2E-09
    in_mhz: bool = False  # it is a carrier frequency, which is stored in Hz and shown in MHz
    measured_as: str = ""  # the quantity whose measurement uncertainty it has, if not its own

    @property
    def unit_of_a_difference(self) -> str:
        """The unit of a margin, an error or an uncertainty."""
        return self.unit.replace("dBm", "dB")

    def text(self, value: float) -> str:
        """Returns a value with its unit, such as "34.85 dBm"."""
        if self.in_mhz:
            return f"{value / 1e6:.{self.decimals}f} MHz"
        if self.scientific:
            return _with_unit(f"{value:.2e}", self.unit)
        return _with_unit(f"{value:.{self.decimals}f}", self.unit)


QUANTITIES = {
    # The power of a burst.
    "power_dbm": Quantity("Power", "dBm", 2),
    "power_min_dbm": Quantity("Least power over 2 ms", "dBm", 2, measured_as="power_dbm"),
    "power_max_dbm": Quantity("Greatest power over 2 ms", "dBm", 2, measured_as="power_dbm"),
    "phase_min_rad": Quantity("Least deviation of one half-bit", "rad", 3),
    "phase_max_rad": Quantity("Greatest deviation of one half-bit", "rad", 3),
    "edge_min_us": Quantity("Quickest phase edge", "µs", 0),
    "edge_max_us": Quantity("Slowest phase edge", "µs", 0),
    "symmetry_max": Quantity("Worst symmetry of two pulses", "", 3),
    "bit_rate_min_bps": Quantity("Least rate over 15 bits", "bit/s", 2),
    "bit_rate_max_bps": Quantity("Greatest rate over 15 bits", "bit/s", 2),
    "message_power_dbm": Quantity("Power over the message", "dBm", 2, measured_as="power_dbm"),
    "power_rise_ms": Quantity("Power rise time", "ms", 2),
    "power_fall_ms": Quantity("Power fall time", "ms", 2),
    "pre_burst_dbm": Quantity("Power before the burst", "dBm", 2),
    # Its timing.
    "preamble_ms": Quantity("Preamble", "ms", 2),
    "duration_ms": Quantity("Transmission time", "ms", 2),
    "bit_rate_bps": Quantity("Bit rate", "bit/s", 2),
    "carrier_s": Quantity("Carrier seen to stay on", "s", 2),
    "continuous_transmission": Quantity("Time until a stuck transmitter stops", "s"),
    # The modulation of the first generation.
    "phase_pos_rad": Quantity("Positive deviation", "rad", 3),
    "phase_neg_rad": Quantity("Negative deviation", "rad", 3),
    "mod_rise_us": Quantity("Modulation rise time", "µs"),
    "mod_fall_us": Quantity("Modulation fall time", "µs"),
    "symmetry": Quantity("Modulation symmetry", "", 3),
    # The modulation of the second generation.
    "chip_rate_cps": Quantity("Chip rate", "chip/s", 3),
    "chip_drift_cps2": Quantity("Chip-rate variation", "chip/s²", 3),
    "preamble_chip_rate_cps": Quantity("Chip rate, preamble", "chip/s", 3),
    "preamble_chip_drift_cps2": Quantity("Chip-rate variation, preamble", "chip/s²", 3),
    "iq_offset_chips": Quantity("Lead of I over Q", "chip", 4),
    "iq_imbalance_pct": Quantity("Difference of the I and Q amplitudes", "%", 1),
    "evm_pct": Quantity("Error vector magnitude", "%", 2),
    # Frequency and spectrum.
    "f1_hz": Quantity("Frequency in gate S1", "Hz", 6, in_mhz=True),
    "f2_hz": Quantity("Frequency in gate S2", "Hz", 6, in_mhz=True),
    "f3_hz": Quantity("Frequency in gate S3", "Hz", 6, in_mhz=True),
    "nominal_hz": Quantity("Carrier frequency", "Hz", 6, in_mhz=True),
    "frequency_hz": Quantity("Carrier frequency", "Hz", 6, in_mhz=True),
    "short_term": Quantity("Short-term stability", "", 1, scientific=True),
    "slope_per_min": Quantity("Medium-term slope", "/min", 1, scientific=True),
    "residual": Quantity("Residual variation", "", 1, scientific=True),
    "margin_db": Quantity("Spurious level", "dB", 2),
    "mask_margin_db": Quantity("Margin under the spurious mask", "dB", 1),
    "out_of_band_pct": Quantity("Power outside the band", "%", 2),
    # The schedule.
    "first_burst_s": Quantity("First-burst delay", "s", 2, measured_as="period_s"),
    "period_s": Quantity("Repetition period", "s", 2),
    "period_mean_s": Quantity("Mean period", "s", 2),
    "period_shortest_s": Quantity("Shortest period of a set", "s", 2),
    "period_longest_s": Quantity("Longest period of a set", "s", 2),
    "period_std_s": Quantity("Standard deviation of the period", "s", 2),
    "cancel_first_s": Quantity("First cancellation message", "s", 2),
    "cancel_period_s": Quantity("Spacing of the cancellation messages", "s", 2),
    "crash_min": Quantity("Time from activation to the crash", "min", 1),
    "crash_first_burst_s": Quantity("After a crash: first burst", "s", 2),
    "crash_period_s": Quantity("After a crash: repetition period", "s", 2),
    "crash_period_shortest_s": Quantity("After a crash: shortest period of a set", "s", 2),
    "crash_period_longest_s": Quantity("After a crash: longest period of a set", "s", 2),
    "crash_period_std_s": Quantity("After a crash: standard deviation of the period", "s", 2),
    # The chamber, the battery and the homer.
    "temperature_c": Quantity("Temperature", "°C", 1),
    "soak_c": Quantity("Soak temperature", "°C", 1),
    "step_s": Quantity("Time that the step took", "s"),
    "ramp_c_per_h": Quantity("Ramp rate", "°C/h", 2),
    "duration_h": Quantity("Duration, to the first failure", "h", 2),
    "predischarge_h": Quantity("Pre-discharge, required", "h", 2),
    "predischarge_actual_h": Quantity("Pre-discharge, actual", "h", 2),
    "homer_h": Quantity("Homer: running time", "h", 2),
    "homer_mhz": Quantity("Homer: frequency", "MHz", 4),
    "homer_power_dbm": Quantity("Homer: peak power", "dBm", 2),
    "homer_duty_pct": Quantity("Homer: duty cycle", "%", 1),
    # The oscillator's ageing.
    "drift_5y_hz": Quantity("Carrier drift in five years", "Hz"),
    "offset_5y_hz": Quantity("Offset from the channel after five years", "Hz"),
    "tcxo_residual": Quantity("TCXO: residual after five years", "", 1, scientific=True, measured_as="residual"),
    "tcxo_slope_per_min": Quantity(
        "TCXO: slope after five years", "/min", 1, scientific=True, measured_as="slope_per_min"
    ),
    # The satellite test and the antenna.
    "success_pct": Quantity("Doppler fixes within the error allowed", "%", 1),
    "vswr": Quantity("VSWR", "", 2),
    "eirp_dbm": Quantity("EIRP", "dBm", 2),
    "eirp_eol_dbm": Quantity("EIRP at end of life", "dBm", 2, measured_as="eirp_dbm"),
    "within_pct": Quantity("Points within the EIRP limits", "%", 1),
    "low_within_pct": Quantity("Points below 55° within the EIRP limits", "%", 1),
    "credited_pct": Quantity("Points within the EIRP limits, crediting the uncertainty", "%", 1),
    "loss_db": Quantity("Loss of power at end of life", "dB", 2),
    "change_db": Quantity("Change of power with temperature and over the lifetime", "dB", 2),
    "spread_db": Quantity("Gain spread in azimuth at 40° elevation", "dB", 2),
    # Navigation and the return link.
    "position_error_km": Quantity("Position error, if encoded", "km", 3),
    "gnss_duration_ms": Quantity("GNSS self-test: burst length", "ms", 2, measured_as="duration_ms"),
    "gnss_error_m": Quantity("GNSS self-test: position error", "m"),
    "acquisition_s": Quantity("Position acquisition time", "s"),
    "fix_error_m": Quantity("Position error", "m"),
    "track_error_m": Quantity("Position error along a track", "m"),
    "altitude_error_m": Quantity("Distance of the altitude band from the truth", "m"),
    "update_interval_s": Quantity("Update interval, short test", "s"),
    "early_update_s": Quantity("Update interval, first 6 h", "s"),
    "late_update_s": Quantity("Update interval, later", "s"),
    "last_position_min": Quantity("Last valid position kept for", "min", 1),
    "response_s": Quantity("Response time, script 2", "s", 2),
    "moffset": Quantity("Moffset", "min"),
    "reply_min": Quantity("Time from activation to the acknowledgement", "min", 1),
}


def quantity_of(name: str) -> Quantity:
    """Returns the quantity of that name. A count, or a result that is no number, has no unit and no decimals."""
    return QUANTITIES.get(name) or Quantity(spelt(name))


def label_and_unit(name: str) -> tuple[str, str]:
    """Returns a quantity's label, and the unit of a difference of it."""
    quantity = quantity_of(name)
    return quantity.label, quantity.unit_of_a_difference


def margin_words(name: str, value: float, margin: float) -> str:
    """Returns a value and its margin as a person reads them, such as "power 35.81 dBm (margin 0.81 dB)"."""
    quantity = quantity_of(name)
    distance = _with_unit(f"{margin:.3g}", quantity.unit_of_a_difference)
    return f"{quantity.label.lower()} {quantity.text(value)} (margin {distance})"
