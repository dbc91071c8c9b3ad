"""The charge that a pack loses before its expiry date (Table F-E.2)."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Predischarge:
    self_discharge_ah: float
    self_tests_mah: float
    gnss_self_tests_mah: float
    standby_mah: float
    total_ah: float
    hours: float


def predischarge(pack: Mapping[str, float], factor: float) -> Predischarge:
    """`pack` is the beacon file's [battery]. The factor spares self-discharge and the other losses."""
    years = pack["replacement_years"]
    kept = (1 - pack["self_discharge_pct_per_year"] / 100) ** (years + pack["shelf_life_years"])
    self_discharge = pack["capacity_ah"] * (1 - kept)
    self_tests = pack["self_test_ma"] * pack["self_test_s"] * years * pack["self_tests_per_year"] / 3600
    gnss = pack["gnss_self_test_ma"] * pack["gnss_self_test_s"] * pack["gnss_self_tests"] / 3600
    standby = pack["standby_ma"] * years * 8760
    total = self_discharge + (factor * (self_tests + gnss + standby) + pack["other_losses_mah"]) / 1000
    return Predischarge(self_discharge, self_tests, gnss, standby, total, 1000 * total / pack["discharge_ma"])
