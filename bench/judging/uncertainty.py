"""A rack's uncertainties: the facility's allowances, its verification's measured errors, or the laboratory's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from bench.inputs.rack import RF_ROLES, Rack
from bench.inputs.verification import Checked
from bench.record.journal import Identity
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

ALLOWANCE, STATED, VERIFIED = "the facility's allowance, recalled", "the rack file", "the verification"
_GOOD_FOR = timedelta(days=366)
_LEVELS = ("power_dbm", "pre_burst_dbm")
_STABILITY = ("short_term", "slope_per_min", "residual")


@dataclass(frozen=True)
class Uncertainty:
    value: float  # expanded, with k = 2
    source: str
    terms: tuple[tuple[str, float], ...] = ()  # standard uncertainties, whose squares add up
    remark: str = ""


def _differences(rack: Rack, equipment: Mapping[str, Identity]) -> list[str]:
    """A verification holds only for the instruments and the settings that it was made with."""
    assert rack.verified
    verified, own = rack.verified, rack.instruments
    found = {
        "other instruments": [
            role
            for role in RF_ROLES
            if verified.instruments.get(role) != (equipment[role].text if role in equipment else None)
        ],
        "another loss_db": [role for role, db in verified.losses_db.items() if role in own and own[role].loss_db != db],
        "other options": [
            role for role, given in verified.options.items() if role in own and own[role].model_extra != given
        ],
    }
    return [f"{what} ({', '.join(roles)})" for what, roles in found.items() if roles]


def flags(rack: Rack, equipment: Mapping[str, Identity], now: datetime) -> list[str]:
    """What a reader must know of the verification that the rack file names."""
    if (verified := rack.verified) is None:
        return []
    found, made = [], f"the verification of {verified.made_utc:%Y-%m-%d}"
    if differences := _differences(rack, equipment):
        found.append(f"{made} was made with {' and '.join(differences)}, and is not used")
    if now - verified.made_utc > _GOOD_FOR:
        found.append(f"{made} is over a year old")
    elif verified.made_utc - now > timedelta(days=1):
        found.append(f"{made} lies in the future: a clock is wrong")
    if verified.out:
        found.append(f"{made} found the rack out in {', '.join(dict.fromkeys(one.label for one in verified.out))}")
    return found


def _budget(check: Checked, rack: Rack, channel_hz: float) -> Uncertainty:
    stated: dict[str, float | None] = {}
    if check.quantity in _LEVELS:
        stated = {"generator_db": rack.budget.generator_db, "losses_db": rack.budget.losses_db}
    elif check.quantity == "nominal_hz":
        ppb = rack.budget.reference_ppb
        stated = {"reference_ppb": None if ppb is None else ppb * 1e-9 * channel_hz}
    elif check.quantity in _STABILITY:
        stated = {"reference_stability": rack.budget.reference_stability}
    if lacking := [key for key, value in stated.items() if value is None]:
        return Uncertainty(check.allowance, ALLOWANCE, remark=f"[budget] does not state {' or '.join(lacking)}")
    # The error is not corrected, so it counts as the half-width of a rectangle.
    terms = (
        ("error", abs(check.error or 0) / math.sqrt(3)),
        ("scatter", check.scatter or 0),
        *((key.partition("_")[0], (value or 0) / 2) for key, value in stated.items()),
    )
    return Uncertainty(2 * math.hypot(*(value for _, value in terms)), VERIFIED, terms)


def uncertainties(requirements: Requirements, run: RunRecord | None) -> dict[str, Uncertainty]:
    found = {key: Uncertainty(value, ALLOWANCE) for key, value in requirements.edition.uncertainty.items()}
    if run is None or (rack := run.rack) is None:
        return found
    if rack.verified and not _differences(rack, run.equipment):
        for check in rack.verified.checks:
            # One reading shows no scatter, and the swept analyzer gives only one of the spur.
            other_method = check.quantity == "margin_db" and run.options.get("spurious") == "swept"
            if check.reported and check.judged and None not in (check.error, check.scatter) and not other_method:
                found[check.quantity] = _budget(check, rack, requirements.beacon.channel_hz)
    return found | {key: Uncertainty(value, STATED) for key, value in rack.uncertainty.items()}
