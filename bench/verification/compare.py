"""What a rack has read of the reference loop, against the truth and a facility's allowances."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bench.acquisition.front_end import FrontEnd
from bench.analysis.codes import LossCode
from bench.analysis.quantities import MODULATION, TIMING
from bench.analysis.timing import LARGEST_PERIOD_ERROR_S, periods
from bench.counting import counted
from bench.inputs.verification import Checked
from bench.reference.cases import CASES, LOOP_S, NOMINAL_DBM
from bench.standards.edition import Limit, Uncalibrated
from bench.standards.quantities import label_and_unit
from bench.standards.requirements import Requirements
from bench.verification.listen import CaseReading, LoopReadings, headline

Errors = list[list[float]]  # for each case, what each reading is off by; NaN for a missing reading
_LEAST_SHARE = 0.8  # of the bursts, on which a quantity must have been measured
_NARROW = "too narrow a band: raise sample_rate_hz, or take out a filter"
_NOISY = "an unlocked or noisy reference, or too weak a signal"
# The likely cause, where a quantity is out. For any other it is `_NARROW`.
_CAUSES = {
    "period_s": "timing scatter: a slow or uneven link, or an analyzer that reports its captures late",
    "nominal_hz": "an unlocked reference, a generator that is off the channel, or a wrong lo_hz",
    "short_term": _NOISY,
    "slope_per_min": _NOISY,
    "residual": _NOISY,
    "pre_burst_dbm": "the noise floor, or a generator whose own carrier leakage is not steady",
    "margin_db": "too narrow a band, or a mixer that is overdriven",
    "bit_rate_bps": "a generator that does not play at 100 kS/s, or an unlocked reference",
}
_OF_THE_ENVELOPE = ("power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms")
_STRONGEST_DBM = max(case.power_dbm for case in CASES)


def _true_value(name: str, sample: CaseReading) -> float | None:
    value: float | None = getattr(sample.case, name)
    return value


def _statistics(errors: Errors) -> tuple[int, float | None, float | None]:
    """Returns the count of readings, the worst case's mean error, and the scatter within the cases."""
    cases = []
    for case in map(np.array, errors):
        measured = case[~np.isnan(case)]
        if len(measured):
            cases.append(measured)
    count = sum(map(len, cases))
    if not count or count < _LEAST_SHARE * sum(map(len, errors)):
        return count, None, None
    error = max((float(case.mean()) for case in cases), key=abs)
    if count == len(cases):
        return count, error, None
    squares = sum(((case - case.mean()) ** 2).sum() for case in cases)
    return count, error, float(np.sqrt(squares / (count - len(cases))))


def _with_a_common_cause(levels: list[Checked]) -> list[Checked]:
    """Blames the generator's level, if every instrument is off by the same amount."""
    errors = [level.error for level in levels if level.out and level.error is not None]
    if len(errors) < max(2, len(levels)) or np.ptp(errors) > levels[0].allowance:
        return levels
    cause = f"--level is not the level: every instrument reads {np.mean(errors):+.1f} dB; or else a loss that all share"
    return [level.model_copy(update={"cause": cause}) for level in levels]


def _errors_of_the_leak(readings: LoopReadings) -> list[float]:
    """Returns the error of the level before the burst, without the generator's own carrier.

    That carrier's power is read ahead of the other bursts. Its voltage adds to one case's leak, and takes from the
    other's, so the two cases count together.
    """
    floor_mw = 10 ** ((noise_floor_dbm(readings) or -np.inf) / 10)
    leaking = [case for case in CASES if case.pre_burst_dbm is not None]
    true_volts = np.array([10 ** ((case.pre_burst_dbm or 0) / 20) for case in leaking])
    read_dbm = [
        [sample.values.get("pre_burst_dbm", np.nan) for sample in readings.samples if sample.case is case]
        for case in leaking
    ]
    errors_db = []
    for pair_dbm in zip(*read_dbm, strict=False):
        read_mw = 10 ** (np.array(pair_dbm) / 10) - floor_mw
        gain = np.sum(read_mw / true_volts) / np.sum(true_volts)
        errors_db.append(float(10 * np.log10(np.maximum(gain, 1e-6))))
    return errors_db


class _Comparison:
    def __init__(self, readings: LoopReadings, requirements: Requirements, front_end: FrontEnd) -> None:
        self._readings = readings
        self._requirements = requirements
        self._front_end = front_end
        self._envelope_role = front_end.listener.role
        self._phase_role = front_end.phase_role
        self._gated_roles = [connection.role for connection in front_end.gated]

    def _errors(self, column: str, truth: Callable[[CaseReading], float | None], with_spurs: bool = False) -> Errors:
        """Returns a column's errors. A spur bends the phase, so its bursts count only for what it leaves alone."""
        by_case: dict[int, list[float]] = {}
        for sample in self._readings.samples:
            true = truth(sample)
            if true is not None and (with_spurs or sample.case.spur_dbc is None):
                by_case.setdefault(sample.case.number, []).append(sample.values.get(column, np.nan) - true)
        return list(by_case.values())

    def _likely_cause(self, quantity: str, measured: bool) -> str:
        cause = _CAUSES.get(quantity, _NARROW)
        if measured:
            return cause
        column = "mask_margin_db" if quantity == "margin_db" else quantity
        for note, _ in self._readings.notes.most_common():
            if column in note.lacking:
                return f"not measured ({headline(note.reason)}): {cause}"
        return cause

    def _check(self, quantity: str, role: str, errors: Errors, cause: str = "", reported: bool = True) -> Checked:
        """Checks one quantity against its allowance. `cause` is told in place of the usual one if it is out."""
        count, error, scatter = _statistics(errors)
        label, unit = label_and_unit(quantity)
        uncalibrated = isinstance(self._requirements.as_measured(quantity, Limit(min=0)), Uncalibrated)
        at_the_floor = any(note.reason.code is LossCode.NOISE_FLOOR for note in self._readings.notes)
        noise_limited = quantity == "pre_burst_dbm" and error is None and at_the_floor
        checked = Checked(
            quantity=quantity,
            role=role,
            label=label,
            unit=unit,
            allowance=self._requirements.edition.uncertainty[quantity],
            count=count,
            error=error,
            scatter=scatter,
            reported=reported,
            judged=not uncalibrated and not noise_limited,
        )
        if not checked.out:
            return checked
        return checked.model_copy(update={"cause": cause or self._likely_cause(quantity, measured=error is not None)})

    def _check_level(self, role: str, errors: Errors, reported: bool) -> Checked:
        checked = self._check("power_dbm", role, errors, "no reading: its cable, its range, or a wrong loss", reported)
        if checked.error is None or not checked.out:
            return checked
        cause = "noise, or a loose connector"
        if abs(checked.error) > checked.allowance:
            sense = "high" if checked.error > 0 else "low"
            wrong = f"the {role}'s loss_db is {abs(checked.error):.1f} dB too {sense}"
            cause = f"a wrong loss: {wrong}, or --level is not the level"
        return checked.model_copy(update={"cause": cause})

    def levels(self) -> list[Checked]:
        """Checks the power on each instrument that has a scale of its own."""
        true_dbm = partial(_true_value, "power_dbm")
        metered = "power_meter" in self._gated_roles
        checks = []
        if metered:
            errors = self._errors("meter_dbm", true_dbm, with_spurs=True)
            checks.append(self._check_level("power_meter", errors, reported=True))
        if self._front_end.has_own_scale or not metered:
            errors = self._errors("analyzer_dbm", true_dbm, with_spurs=True)
            checks.append(self._check_level(self._envelope_role, errors, reported=not metered))
        swept_dbm = self._readings.swept_dbm
        if self._front_end.spare_analyzer and swept_dbm is not None:
            checks.append(self._check_level("spectrum", [[swept_dbm - _STRONGEST_DBM]], reported=False))
        return _with_a_common_cause(checks)

    def shape(self, levels: list[Checked]) -> Iterator[Checked]:
        """Checks the envelope, the timing and the modulation."""
        for name in ("power_rise_ms", "pre_burst_dbm", *TIMING, *MODULATION):
            errors = self._errors(name, partial(_true_value, name))
            role = self._envelope_role if name in _OF_THE_ENVELOPE else self._phase_role
            cause = ""
            if name == "pre_burst_dbm":
                errors = [_errors_of_the_leak(self._readings)]
                # A wrong loss moves it too.
                cause = next((level.cause for level in levels if level.role == role), "")
            yield self._check(name, role, errors, cause)

    def period(self) -> Checked:
        """Checks the time between any two bursts that follow each other, whatever the rack has missed between them."""
        samples = self._readings.samples
        rows = [(sample.run_s, sample.error_s, sample.values.get("stamp_s"), 0) for sample in samples]
        period_s, error_s = periods(*np.array(rows, float).T)
        sure_s = np.where(error_s <= LARGEST_PERIOD_ERROR_S, period_s, np.nan)  # as in a run
        off_s = sure_s[1:] - np.diff([sample.case.start_s for sample in samples])
        within_a_loop_s = (off_s + LOOP_S / 2) % LOOP_S - LOOP_S / 2
        return self._check("period_s", self._envelope_role, [within_a_loop_s.tolist()])

    def _carrier_hz(self, sample: CaseReading) -> float:
        return self._requirements.beacon.channel_hz + sample.case.carrier_offset_hz

    def frequency(self) -> Iterator[Checked]:
        counted = "counter" in self._gated_roles
        errors = self._errors("analyzer_hz", self._carrier_hz)
        yield self._check("nominal_hz", self._phase_role, errors, reported=not counted)
        if counted:
            errors = self._errors("counter_hz", self._carrier_hz)
            cause = ""
            if np.isnan(errors[0]).all():
                cause = "no reading: its trigger cable, or its level"
            yield self._check("nominal_hz", "counter", errors, cause)

    def short_term(self) -> Checked:
        """Checks the step between gates S2 and S3, which a constant error of frequency does not move."""
        channel_hz = self._requirements.beacon.channel_hz
        steps_hz = self._errors("f3_hz", lambda sample: sample.values.get("f2_hz", np.nan) + sample.case.step_hz)
        errors = [(np.array(case) / np.sqrt(2) / channel_hz).tolist() for case in steps_hz]
        return self._check("short_term", self._phase_role, errors)

    def medium_term(self) -> Iterator[Checked]:
        """Checks each loop's own slope, and its residual about the one line through all loops."""
        samples = [sample for sample in self._readings.samples if "f2_hz" in sample.values]
        minutes = np.array([(sample.run_s - samples[0].run_s) / 60 for sample in samples])
        offsets = np.array([sample.values["f2_hz"] / self._carrier_hz(sample) - 1 for sample in samples])
        slopes = []
        residuals = []
        for first in range(0, len(samples) - len(CASES) + 1, len(CASES)):
            loop = slice(first, first + len(CASES))
            slopes.append(float(np.polyfit(minutes[loop], offsets[loop], 1)[0]))
            off_the_line = offsets - np.polyval(np.polyfit(minutes, offsets, 1), minutes)
            residuals.append(float(np.sqrt(np.mean(off_the_line[loop] ** 2))))
        yield self._check("slope_per_min", self._phase_role, [slopes])
        yield self._check("residual", self._phase_role, [residuals])

    def spur(self) -> Iterator[Checked]:
        readings = self._readings
        captured = self._front_end.captures_spectrum
        if captured:
            errors = self._errors("spur_dbc", partial(_true_value, "spur_dbc"), with_spurs=True)
            yield self._check("margin_db", "analyzer", errors)
        if readings.swept_dbm is not None and readings.swept_spur_dbm is not None:
            apart_db = _STRONGEST_DBM - NOMINAL_DBM - max(case.spur_dbc or -99 for case in CASES)
            error_db = readings.swept_spur_dbm - readings.swept_dbm + apart_db
            yield self._check("margin_db", "spectrum", [[error_db]], reported=not captured)

    def _against_a_healthy_beacon(self) -> list[str]:
        """Returns what would keep a healthy beacon from passing."""
        readings = self._readings
        healthy = [sample for sample in readings.samples if sample.case.is_healthy]
        found = []
        if readings.misread:
            found.append(f"the rack misread or broke {counted(readings.misread, 'message')}")
        if spoilt := [sample for sample in healthy if sample.complaints]:
            found.append(
                f"the rack spoilt {counted(len(spoilt), 'sound burst')}, the first by: {spoilt[0].complaints[0]}"
            )
        margin_db = min((sample.values.get("mask_margin_db", np.inf) for sample in healthy), default=np.inf)
        if margin_db < self._requirements.edition.uncertainty["margin_db"]:
            found.append(f"a spur of the rack or the generator leaves a margin of {margin_db:.1f} dB to the mask")
        return found

    def troubles(self) -> Iterator[Checked]:
        """Yields a failed check for cases that were never read, and one for a rack that was unsound."""
        readings = self._readings
        unheard = len(CASES) - len({sample.case for sample in readings.samples})
        if unheard:
            why = "they did not trigger it"
            if readings.unnamed:
                why = readings.unnamed.most_common(1)[0][0]
            cause = f"{unheard} of {len(CASES)} cases were never read ({why}): a wrong loss, or too narrow a band"
            yield _failed_check(self._phase_role, "Message", cause)
        if against := self._against_a_healthy_beacon():
            yield _failed_check(self._phase_role, "A healthy beacon", f"it would not pass: {'; '.join(against)}")
        if readings.troubles:
            yield _failed_check("rack", "Health", "; ".join(dict.fromkeys(readings.troubles)))


def _failed_check(role: str, label: str, cause: str) -> Checked:
    return Checked(quantity="", role=role, label=label, unit="", allowance=0, count=0, cause=cause)


def compare(readings: LoopReadings, requirements: Requirements, front_end: FrontEnd) -> list[Checked]:
    """Returns a check for each quantity, on each instrument that measures it."""
    comparison = _Comparison(readings, requirements, front_end)
    levels = comparison.levels()
    return [
        *levels,
        *comparison.shape(levels),
        comparison.period(),
        *comparison.frequency(),
        comparison.short_term(),
        *comparison.medium_term(),
        *comparison.spur(),
        *comparison.troubles(),
    ]


def noise_floor_dbm(readings: LoopReadings) -> float | None:
    """Returns what the rack reads ahead of the bursts that have nothing there."""
    levels_dbm = [
        sample.values["pre_burst_dbm"]
        for sample in readings.samples
        if sample.case.pre_burst_dbm is None and "pre_burst_dbm" in sample.values
    ]
    if not levels_dbm:
        return None
    return float(np.median(levels_dbm))
