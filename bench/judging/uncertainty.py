"""A rack's uncertainties: the facility's allowances, its verification's measured errors, or the laboratory's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from bench.inputs.rack import RF_ROLES, Rack
from bench.inputs.verification import Checked, Verification
from bench.record.journal import Identity
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

_GOOD_FOR = timedelta(days=366)
_LEVELS = ("power_dbm", "pre_burst_dbm")
_STABILITY = ("short_term", "slope_per_min", "residual")


class Origin(StrEnum):
    """Where an uncertainty comes from, in the report's words."""

    ALLOWANCE = "the greatest error that a test facility may have"
    STATED = "the rack file"
    VERIFIED = "the verification"
    TIMED = "the bench's own timing of this run"


@dataclass(frozen=True)
class Uncertainty:
    value: float  # expanded, with k = 2
    source: Origin
    terms: tuple[tuple[str, float], ...] = ()  # standard uncertainties, whose squares add up
    remark: str = ""


def _differences(verified: Verification, rack: Rack, equipment: Mapping[str, Identity]) -> list[str]:
    """Returns how the rack differs from the one that was verified. A verification holds only if it does not."""
    in_use = {role: identity.text for role, identity in equipment.items()}
    now = rack.instruments
    roles_that_differ = {
        "other instruments": [role for role in RF_ROLES if verified.instruments.get(role) != in_use.get(role)],
        "another loss_db": [role for role, db in verified.losses_db.items() if role in now and now[role].loss_db != db],
        "other options": [
            role for role, options in verified.options.items() if role in now and now[role].model_extra != options
        ],
    }
    return [f"{what} ({', '.join(roles)})" for what, roles in roles_that_differ.items() if roles]


def flags(rack: Rack, equipment: Mapping[str, Identity], now: datetime) -> list[str]:
    """Returns what a reader must know of the verification that the rack file names."""
    verified = rack.verified
    if verified is None:
        return []
    it = f"the verification of {verified.made_utc:%Y-%m-%d}"
    found = []
    if differences := _differences(verified, rack, equipment):
        found.append(f"{it} was made with {' and '.join(differences)}, and is not used")
    if now - verified.made_utc > _GOOD_FOR:
        found.append(f"{it} is over a year old")
    elif verified.made_utc - now > timedelta(days=1):
        found.append(f"{it} lies in the future: a clock is wrong")
    if verified.out:
        labels = dict.fromkeys(check.label for check in verified.out)
        found.append(f"{it} found the rack out in {', '.join(labels)}")
    return found


def _stated_terms(quantity: str, rack: Rack, channel_hz: float) -> dict[str, float | None]:
    """Returns the expanded uncertainties that a verification cannot see, by their key in the rack file's [budget]."""
    budget = rack.budget
    if quantity in _LEVELS:
        return {"generator_db": budget.generator_db, "losses_db": budget.losses_db}
    if quantity in _STABILITY:
        return {"reference_stability": budget.reference_stability}
    if quantity != "nominal_hz":
        return {}
    if budget.reference_ppb is None:
        return {"reference_ppb": None}
    return {"reference_ppb": budget.reference_ppb * 1e-9 * channel_hz}


def _budget(check: Checked, rack: Rack, channel_hz: float) -> Uncertainty:
    stated = _stated_terms(check.quantity, rack, channel_hz)
    if lacking := [key for key, value in stated.items() if value is None]:
        return Uncertainty(check.allowance, Origin.ALLOWANCE, remark=f"[budget] does not state {' or '.join(lacking)}")
    # The error is not corrected, so it counts as the half-width of a rectangle.
    terms = [("error", abs(check.error or 0) / math.sqrt(3)), ("scatter", check.scatter or 0)]
    for key, value in stated.items():
        terms.append((key.partition("_")[0], (value or 0) / 2))
    return Uncertainty(2 * math.hypot(*(value for _, value in terms)), Origin.VERIFIED, tuple(terms))


def _applies_to(check: Checked, run: RunRecord) -> bool:
    """One reading shows no scatter, and a swept analyzer gives only one reading of the spur."""
    if check.quantity == "margin_db" and run.options.get("spurious") == "swept":
        return False
    return check.reported and check.judged and check.error is not None and check.scatter is not None


def uncertainties(requirements: Requirements, run: RunRecord | None) -> dict[str, Uncertainty]:
    """Returns a run's uncertainties, by quantity. A stated one replaces a verified one, and that an allowance."""
    found = {key: Uncertainty(value, Origin.ALLOWANCE) for key, value in requirements.edition.uncertainty.items()}
    if run is None or run.rack is None:
        return found
    rack = run.rack
    # The reference loop is a first-generation signal, which shows nothing of how a spread burst is measured.
    if rack.verified and requirements.generation == 1 and not _differences(rack.verified, rack, run.equipment):
        for check in rack.verified.checks:
            if _applies_to(check, run):
                found[check.quantity] = _budget(check, rack, requirements.beacon.channel_hz)
    for key, value in rack.uncertainty.items():
        found[key] = Uncertainty(value, Origin.STATED)
    timed_s = round(float(run.bursts["period_error_s"].quantile(0.9)), 3)
    if "period_s" in found and timed_s > found["period_s"].value:
        found["period_s"] = Uncertainty(timed_s, Origin.TIMED)
    return found
