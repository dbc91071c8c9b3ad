"""What a rack has read of the reference loop, against the truth and a facility's allowances."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.codes import LossCode
from bench.analysis.quantities import MODULATION, TIMING
from bench.analysis.timing import VAGUEST_PERIOD_S, periods
from bench.inputs.verification import Checked
from bench.reference.cases import CASES, LOOP_S, NOMINAL_DBM
from bench.standards.edition import Limit, Unproven
from bench.standards.requirements import Requirements
from bench.standards.words import label_and_unit
from bench.verification.listen import Listened, Sample, headline

Errors = list[list[float]]  # for each case, what each reading is off by
_LEAST_SHARE = 0.8  # of the bursts, on which a quantity must have been measured
_NARROW = "too narrow a band: raise sample_rate_hz, or take out a filter"
_UNLOCKED = "an unlocked reference, a generator that is off the channel, or a wrong lo_hz"
_CAUSES = {
    "period_s": "timing scatter: a slow or uneven link, or an analyzer that reports its captures late",
    "nominal_hz": _UNLOCKED,
    **dict.fromkeys(
        ("short_term", "slope_per_min", "residual"), "an unlocked or noisy reference, or too weak a signal"
    ),
    "pre_burst_dbm": "the noise floor, or the generator's own carrier leakage",
    "margin_db": "too narrow a band, or a mixer that is overdriven",
    "bit_rate_bps": "a generator that does not play at 100 kS/s, or an unlocked reference",
}


@dataclass(frozen=True)
class _Comparison:
    listened: Listened
    requirements: Requirements

    def errors(self, column: str, truth: Callable[[Sample], float | None], spurred: bool = False) -> Errors:
        """A spur bends the phase, so its bursts count only for what it leaves alone. NaN for a missing reading."""
        by_case: dict[int, list[float]] = {}
        for sample in self.listened.samples:
            if (true := truth(sample)) is not None and (spurred or sample.case.spur_dbc is None):
                by_case.setdefault(sample.case.number, []).append(sample.values.get(column, np.nan) - true)
        return list(by_case.values())

    def check(self, quantity: str, role: str, errors: Errors, cause: str = "", reported: bool = True) -> Checked:
        known = [np.array(case)[~np.isnan(case)] for case in errors if not np.isnan(case).all()]
        count, (label, unit) = sum(map(len, known)), label_and_unit(quantity)
        error = scatter = None
        if count and count >= _LEAST_SHARE * sum(map(len, errors)):
            error = max((float(case.mean()) for case in known), key=abs)
            squares = sum(((case - case.mean()) ** 2).sum() for case in known)
            scatter = float(np.sqrt(squares / (count - len(known)))) if count > len(known) else None
        unproven = isinstance(self.requirements.as_measured(quantity, Limit(min=0)), Unproven)
        at_the_floor = any(note.reason.code is LossCode.NOISE_FLOOR for note in self.listened.notes)
        floored = quantity == "pre_burst_dbm" and error is None and at_the_floor
        found = Checked(
            quantity=quantity,
            role=role,
            label=label,
            unit=unit,
            allowance=self.requirements.edition.uncertainty[quantity],
            count=count,
            error=error,
            scatter=scatter,
            reported=reported,
            judged=not unproven and not floored,
        )
        column = "mask_margin_db" if quantity == "margin_db" else quantity
        explained = [headline(note.reason) for note, _ in self.listened.notes.most_common() if column in note.lacking]
        if found.out and error is None and explained and not cause:
            cause = f"not measured ({explained[0]}): {_CAUSES.get(quantity, _NARROW)}"
        return found.model_copy(update={"cause": (cause or _CAUSES.get(quantity, _NARROW)) if found.out else ""})

    def level(self, role: str, errors: Errors, reported: bool) -> Checked:
        found = self.check("power_dbm", role, errors, "no reading: its cable, its range, or a wrong loss", reported)
        if found.error is None or not found.out:
            return found
        cause = "noise, or a loose connector"
        if abs(found.error) > found.allowance:
            cause = f"a wrong loss: the {role}'s loss_db is {abs(found.error):.1f} dB too "
            cause += f"{'high' if found.error > 0 else 'low'}, or --level is not the level"
        return found.model_copy(update={"cause": cause})

    def carrier_hz(self, sample: Sample) -> float:
        return self.requirements.beacon.channel_hz + sample.case.carrier_offset_hz

    def stability(self, role: str) -> Iterator[Checked]:
        """A constant error of frequency moves none of these. Each loop has its own slope, but all one line."""
        channel_hz, samples = self.requirements.beacon.channel_hz, self.listened.samples
        steps = self.errors("f3_hz", lambda one: one.values.get("f2_hz", np.nan) + one.case.step_hz)
        yield self.check("short_term", role, [[step / np.sqrt(2) / channel_hz for step in case] for case in steps])
        times_s = np.array([one.run_s for one in samples if "f2_hz" in one.values])
        shares = np.array([one.values["f2_hz"] / self.carrier_hz(one) - 1 for one in samples if "f2_hz" in one.values])
        slopes, rests = [], []
        for first in range(0, len(shares) - len(CASES) + 1, len(CASES)):
            own, minutes = slice(first, first + len(CASES)), (times_s - times_s[0]) / 60
            slopes.append(float(np.polyfit(minutes[own], shares[own], 1)[0]))
            off_the_line = shares - np.polyval(np.polyfit(minutes, shares, 1), minutes)
            rests.append(float(np.sqrt(np.mean(off_the_line[own] ** 2))))
        yield self.check("slope_per_min", role, [slopes])
        yield self.check("residual", role, [rests])

    def period_errors(self) -> Errors:
        """Between any two bursts that follow each other in the record, whatever the rack has missed between them."""
        samples = self.listened.samples
        columns = np.array([(one.run_s, one.error_s, one.values.get("stamp_s"), 0) for one in samples], float)
        period_s, error_s = periods(*columns.T)
        sure_s = np.where(error_s <= VAGUEST_PERIOD_S, period_s, np.nan)  # as in a run
        off_s = sure_s[1:] - np.diff([one.case.start_s for one in samples])
        return [((off_s + LOOP_S / 2) % LOOP_S - LOOP_S / 2).tolist()]


def _with_a_common_cause(levels: list[Checked]) -> list[Checked]:
    errors = [one.error for one in levels if one.out and one.error is not None]
    if len(errors) < max(2, len(levels)) or np.ptp(errors) > levels[0].allowance:
        return levels
    cause = f"--level is not the level: every instrument reads {np.mean(errors):+.1f} dB; or else a loss that all share"
    return [one.model_copy(update={"cause": cause}) for one in levels]


def compare(listened: Listened, requirements: Requirements, roles: Sequence[str], scaled: bool) -> list[Checked]:
    """`scaled` is false for a receiver whose levels are only the power meter's."""
    found, own = _Comparison(listened, requirements), "analyzer" in roles
    envelope, phase = ("analyzer", "analyzer") if own else ("spectrum", "counter")
    metered, gated = "power_meter" in roles, own and "counter" in roles
    checks = []
    for role, column in (("power_meter", "meter_dbm"), (envelope, "analyzer_dbm")):
        if role in roles and (role == "power_meter" or scaled or not metered):
            errors = found.errors(column, lambda one: one.case.power_dbm, spurred=True)
            checks.append(found.level(role, errors, reported=role == "power_meter" or not metered))
    if own and listened.swept_dbm is not None:
        checks.append(found.level("spectrum", [[listened.swept_dbm - max(c.power_dbm for c in CASES)]], reported=False))
    checks = _with_a_common_cause(checks)
    for name in ("power_rise_ms", "pre_burst_dbm", *TIMING, *MODULATION):
        errors = found.errors(name, lambda one: getattr(one.case, name))  # noqa: B023
        if name == "pre_burst_dbm":  # its two cases are opposite in phase, and count together
            errors = [[float(np.mean(pair)) for pair in zip(*errors, strict=False)]]
        wrong_loss = next((one.cause for one in checks if name == "pre_burst_dbm" and one.role == envelope), "")
        checks.append(found.check(name, envelope if name.endswith(("_ms", "_dbm")) else phase, errors, wrong_loss))
    checks.append(found.check("period_s", envelope, found.period_errors()))
    checks.append(found.check("nominal_hz", phase, found.errors("analyzer_hz", found.carrier_hz), reported=not gated))
    if gated:
        errors = found.errors("counter_hz", found.carrier_hz)
        silent = "no reading: its trigger cable, or its level" if np.isnan(errors[0]).all() else ""
        checks.append(found.check("nominal_hz", "counter", errors, silent))
    checks += found.stability(phase)
    if own:
        checks.append(
            found.check("margin_db", "analyzer", found.errors("spur_dbc", lambda one: one.case.spur_dbc, True))
        )
    if listened.swept_dbm is not None and listened.swept_spur_dbm is not None:
        apart_db = max(c.power_dbm for c in CASES) - NOMINAL_DBM - max(c.spur_dbc or -99 for c in CASES)
        error_db = listened.swept_spur_dbm - listened.swept_dbm + apart_db
        checks.append(found.check("margin_db", "spectrum", [[error_db]], reported=not own))
    if unheard := len(CASES) - len({sample.case for sample in listened.samples}):
        why = listened.unnamed.most_common(1)[0][0] if listened.unnamed else "they did not trigger it"
        cause = f"{unheard} of {len(CASES)} cases were never read ({why}): a wrong loss, or too narrow a band"
        checks.append(Checked(quantity="", role=phase, label="Message", unit="", allowance=0, count=0, cause=cause))
    if listened.troubles:
        cause = "; ".join(dict.fromkeys(listened.troubles))
        checks.append(Checked(quantity="", role="rack", label="Health", unit="", allowance=0, count=0, cause=cause))
    return checks


def noise_floor_dbm(listened: Listened) -> float | None:
    """What it reads ahead of the bursts that have nothing there."""
    quiet = [one.values.get("pre_burst_dbm") for one in listened.samples if one.case.pre_burst_dbm is None]
    known = [level for level in quiet if level is not None]
    return float(np.median(known)) if known else None
