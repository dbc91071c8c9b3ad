"""A rack's uncertainties: the facility's allowances, its verification's measured errors, or the laboratory's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from bench.editions.edition import Edition
from bench.inputs.rack import RF_ROLES, Rack
from bench.inputs.verification import Checked
from bench.record.journal import Identity

ALLOWANCE, STATED, VERIFIED = "the facility's allowance, recalled", "the rack file", "the verification"
_GOOD_FOR = timedelta(days=366)
_LEVELS = ("power_dbm", "pre_burst_dbm")


@dataclass(frozen=True)
class Uncertainty:
    value: float  # expanded, with k = 2
    source: str
    terms: tuple[tuple[str, float], ...] = ()  # standard uncertainties, whose squares add up
    remark: str = ""


def _other_instruments(rack: Rack, equipment: Mapping[str, Identity]) -> list[str]:
    assert rack.verified
    return [
        role
        for role in RF_ROLES
        if rack.verified.instruments.get(role) != (equipment[role].text if role in equipment else None)
    ]


def flags(rack: Rack, equipment: Mapping[str, Identity], now: datetime) -> list[str]:
    """What a reader must know of the verification that the rack file names."""
    if (verified := rack.verified) is None:
        return []
    found, made = [], f"the verification of {verified.made_utc:%Y-%m-%d}"
    if other := _other_instruments(rack, equipment):
        found.append(f"{made} was made with other instruments ({', '.join(other)}), and is not used")
    if now.timestamp() - verified.made_utc.timestamp() > _GOOD_FOR.total_seconds():
        found.append(f"{made} is over a year old")
    losses = {role: one.loss_db for role, one in rack.instruments.items()}
    if changed := [role for role, loss_db in verified.losses_db.items() if losses.get(role, loss_db) != loss_db]:
        found.append(f"{made} was made with another loss_db ({', '.join(changed)})")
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
    if lacking := [key for key, value in stated.items() if value is None]:
        return Uncertainty(check.allowance, ALLOWANCE, remark=f"[budget] does not state {' or '.join(lacking)}")
    # The error is not corrected, so it counts as the half-width of a rectangle.
    terms = (
        ("error", abs(check.error or 0) / math.sqrt(3)),
        ("scatter", check.scatter or 0),
        *((key.partition("_")[0], (value or 0) / 2) for key, value in stated.items()),
    )
    return Uncertainty(2 * math.hypot(*(value for _, value in terms)), VERIFIED, terms)


def uncertainties(
    edition: Edition, rack: Rack | None, equipment: Mapping[str, Identity], channel_hz: float
) -> dict[str, Uncertainty]:
    found = {key: Uncertainty(value, ALLOWANCE) for key, value in edition.uncertainty.items()}
    if rack is None:
        return found
    if rack.verified and not _other_instruments(rack, equipment):
        for check in rack.verified.checks:
            if check.reported and check.judged and check.error is not None:
                found[check.quantity] = _budget(check, rack, channel_hz)
    return found | {key: Uncertainty(value, STATED) for key, value in rack.uncertainty.items()}
