"""Tables that another laboratory might have measured, each made from a few true values."""

import math
import random
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import product

from bench.message.encode import encode
from benchmarks.search import beacons
from benchmarks.search.command import Keys
from benchmarks.search.judge import tables as judge
from benchmarks.search.judge.antenna import prescribed_points
from benchmarks.search.judge.calls import Call, Grade, must
from benchmarks.search.judge.limits import CLASSES_C
from benchmarks.search.rehearsal import PLACE
from benchmarks.search.trial import between, spread_over_decades
from sim_instruments.neighbour import NEIGHBOUR_ID

_SHOCK_S = 1200  # the warm-up and the hold, under the search's limit file
_KM_PER_DEGREE = 111.2
_AGEING_DAYS = (0, 1, 2, 3, 5, 7, 10, 14, 18, 22, 26, 30)
_PLACE_B = (50.9, -1.3)


@dataclass(frozen=True)
class Table:
    rows: list[Keys]  # under the bench's own column names
    flags: list[str] = field(default_factory=list)  # for t007 import
    calls: list[Call] = field(default_factory=lambda: [Call("not judged", Grade.UNCLEAR)])
    aged_hz: float = 0  # of an ageing table: the true drift after five years


@dataclass(frozen=True)
class Measured:
    """The true values of one table. `fault` runs from 0, a healthy beacon, to 1, a clearly bad one."""

    kind: str
    seed: int
    fault: float
    spare_rows: bool = False  # it also has rows that the standard does not ask for

    def table(self, beacon: Keys) -> Table:
        return _MAKERS[self.kind](random.Random(self.seed), self, beacon)

    def worse(self) -> "Measured":
        return replace(self, fault=min(1, self.fault + 0.35))


def _antenna(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    """A monopole, which is weak overhead. Its fault is a dent in one direction."""
    configuration = rng.choice(beacon.get("antenna_configurations") or [3])
    level_dbm = between(rng, 37.5, 40)
    ripple_db = between(rng, 0, 1)
    dent_at_deg = rng.choice((0, 90, 180))
    dent_width_deg = rng.choice((20, 35, 60))

    def eirp_dbm(azimuth: float, elevation: float) -> float:
        off_deg = abs((azimuth - dent_at_deg + 180) % 360 - 180)
        dent_db: float = 16 * measured.fault * math.exp(-((off_deg / dent_width_deg) ** 2)) * (elevation / 50) ** 0.5
        overhead_db: float = 2 * (max(0, elevation - 20) / 30) ** 2.5
        return round(level_dbm + ripple_db * math.cos(math.radians(azimuth)) - overhead_db - dent_db, 2)

    points = prescribed_points(beacons.generation_of(beacon), raised=configuration == 4)
    calls = judge.judge_antenna([eirp_dbm(*point) for point in points], beacon["kind"] == "elt-dt", configuration == 4)
    if measured.spare_rows:
        points += _spare_points(rng, points)
    rows = [{"azimuth_deg": az, "elevation_deg": up, "eirp_dbm": eirp_dbm(az, up)} for az, up in points]
    flags = ["--configuration", str(configuration), "--power", "37"]
    if beacons.generation_of(beacon) == 2:  # its verdict needs the power at every temperature too
        return Table(rows, flags)
    return Table(rows, flags, calls)


def _spare_points(rng: random.Random, points: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Returns points between the prescribed azimuths, or above the prescribed elevations."""
    azimuths = sorted({azimuth for azimuth, _ in points})
    elevations = sorted({elevation for _, elevation in points})
    if rng.random() < 0.5 and max(elevations) < 60:
        return list(product(azimuths, (60, 70, 80)))
    return [point for point in product(range(0, 360, 5), elevations) if point[0] not in azimuths]


def _satellite(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    """As its fault grows, more fixes are far away, and at last one pass has another ID."""
    configuration = rng.choice(beacon.get("satellite_configurations") or [7])
    passes = []
    for _ in range(rng.randint(4, 12)):
        is_far = rng.random() < 0.6 * measured.fault
        error_km = between(rng, 0.2, 4.5) + 8 * is_far
        right_id = rng.random() > 0.25 * (measured.fault - 0.4)
        passes.append((rng.choice((-1, 1)) * between(rng, 2, 20, 1), error_km, right_id))
    if measured.spare_rows:  # too near the track, or too far from it
        passes += [(0.4, 30, True), (27, 12, True), (-24, 1, True), (33, 0.5, True)]
    rows = [
        {
            "satellite": 10 + number % 3,
            "pass": measured.seed + number,
            "tca_utc": (datetime(2020, 1, 1) + timedelta(minutes=measured.seed + 100 * number)).isoformat(),
            "cta_deg": angle,
            "hex_id": {True: beacon["hex_id"], False: NEIGHBOUR_ID}[right_id],
            "latitude_deg": round(PLACE[0] + error_km / _KM_PER_DEGREE, 5),
            "longitude_deg": PLACE[1],
        }
        for number, (angle, error_km, right_id) in enumerate(passes)
    ]
    flags = ["--configuration", str(configuration), "--position", f"{PLACE[0]},{PLACE[1]}"]
    return Table(rows, flags, judge.judge_satellite(passes))


def _ageing(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    """A crystal drifts by the logarithm of time. Its fault is a steady drift, either way, from some day on."""
    size_hz = rng.choice((-1, 1)) * spread_over_decades(rng, 3, 400)
    per_day = spread_over_decades(rng, 0.1, 300)
    steady_hz_per_day = rng.choice((-1, 1)) * 12 * measured.fault**2
    from_day = rng.choice((0, 8, 15))
    days = _AGEING_DAYS[rng.choice((0, 0, 1)) :]

    def drift_hz(day: float) -> float:
        return size_hz * math.log(per_day * day + 1) + steady_hz_per_day * max(0, day - from_day)

    offsets_hz = [round(drift_hz(day) + rng.gauss(0, 0.05), 2) for day in days]
    aged_hz = drift_hz(judge.FIVE_YEARS_DAYS) - drift_hz(days[0])
    rows: list[Keys] = [{"day": day, "offset_hz": offset_hz} for day, offset_hz in zip(days, offsets_hz, strict=True)]
    table = Table(rows, aged_hz=aged_hz)
    if beacon["hex_id"] == beacons.SECOND_ID:  # its bound is on the carrier, which the table does not give
        return table
    off_the_law_hz = abs(steady_hz_per_day) * (days[-1] - from_day)
    calls = judge.judge_ageing(days, offsets_hz, aged_hz, off_the_law_hz, beacons.channel_hz_of(beacon))
    return replace(table, calls=calls)


def _bursts(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    """A lifetime or a shock. As its fault grows the power falls, or the test is too short, or too warm."""
    is_shock = measured.kind == "thermal-shock"
    needed_s = 3600 * beacon["lifetime_h"]
    wanted_c = CLASSES_C[beacon["temperature_class"]]["tmin"]
    if is_shock:
        needed_s = _SHOCK_S
        wanted_c = -10
    how = rng.choice(("power", "power", "short", "warm"))
    lasted_s = needed_s * (1.2 - 0.6 * measured.fault * (how == "short"))
    off_c = 12 * measured.fault * (how == "warm")
    carrier_hz = round(beacon["frequency_mhz"] * 1e6) + between(rng, -500, 500)
    message_hex = encode(beacon["hex_id"], long=beacon["hex_id"] != beacons.SHORT_ID)
    rows: list[Keys] = []
    # Any 18 periods in a row are then spread evenly over all that the standard allows.
    periods_s = rng.sample([47.6 + 4.8 * step / 17 for step in range(18)], 18)
    time_s = 50.0
    while time_s < lasted_s:
        row: Keys = {"time_s": round(time_s, 2)}
        row |= {gate: round(carrier_hz + rng.gauss(0, 0.02), 3) for gate in ("f1_hz", "f2_hz", "f3_hz")}
        row["power_dbm"] = round(37.5 - 6 * measured.fault * (how == "power") * time_s / needed_s, 2)
        rows.append(row | {"message_hex": message_hex, "temperature_c": round(wanted_c + off_c, 1)})
        time_s += periods_s[len(rows) % 18]
    counted_dbm = [row["power_dbm"] for row in rows if row["time_s"] <= needed_s + 60 or is_shock]
    calls = judge.judge_bursts(counted_dbm, off_c, rows[-1]["time_s"], needed_s)
    return Table(rows, ["--soak-c", "20"] * is_shock, calls)


def _currents(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    modes = (("standby", 0.000003, 0.00001), ("self-test", 70, 1500), ("operating", between(rng, 30, 50), 1550))
    return Table([{"mode": mode, "interval_s": 900, "average_ma": mean, "peak_ma": peak} for mode, mean, peak in modes])


def _coding(rng: random.Random, measured: Measured, beacon: Keys) -> Table:
    """The samples of the standard test protocol. Its fault is a wrong bit."""
    at_a = encode(beacons.STANDARD_ID, PLACE)
    if measured.fault > 0.5:
        at_a = f"{int(at_a, 16) ^ 1 << rng.randrange(120):036X}"
    row = {"protocol": "standard-test", "operational_a": at_a, "operational_b": encode(beacons.STANDARD_ID, _PLACE_B)}
    row["self_test"] = encode(beacons.STANDARD_ID, self_test=True)
    row["gnss_self_test"] = encode(beacons.STANDARD_ID, PLACE, self_test=True)
    return Table([row], calls=[must("BCH or sync", measured.fault <= 0.5)])


_MAKERS = {
    "antenna": _antenna,
    "satellite": _satellite,
    "ageing": _ageing,
    "lifetime": _bursts,
    "thermal-shock": _bursts,
    "currents": _currents,
    "coding": _coding,
}
