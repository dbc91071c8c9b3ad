"""A step of a campaign, and how it is given to the bench."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.search import durations
from benchmarks.search.command import Keys, Result, t007, toml
from benchmarks.search.rehearsal import rehearse
from benchmarks.search.shrink import without
from benchmarks.search.tables import Measured, Table

LIMITS = "limits.toml"
LAX_LIMITS = "lax.toml"
_LAX = {"power_dbm": {"min": 20}, "eirp_dbm": {"min": 10}, "within_pct": {"min": 10}, "success_pct": {"min": 10}}
_OF_THE_DESIGN = {"manufacturer", "model", "kind", "temperature_class", "frequency_mhz"}
_OF_THE_UNIT = {"serial", "modification_state"}


@dataclass(frozen=True)
class Step:
    """One command. Its beacon file is the claim, with some keys changed and some left out."""

    action: str  # "run", "import", "declare" or "amend"
    subject: str = ""  # the procedure, the kind of table, or the key that is amended
    changed: Keys = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    options: Keys = field(default_factory=dict)  # of a run; or an amendment's `value`, and perhaps its `run`
    simulation: Keys = field(default_factory=dict)  # of a run
    measured: Measured | None = None
    twist: str | None = None  # the law that is tried on its table

    def beacon(self, claim: Keys) -> Keys:
        return without(claim, self.left_out) | self.changed

    @property
    def is_of_another_design(self) -> bool:
        return bool(self.changed.keys() & _OF_THE_DESIGN)

    @property
    def states_the_claim(self) -> bool:
        """Whether its file differs from the claim in nothing, or only in the unit that was tested."""
        return not self.left_out and self.changed.keys() <= _OF_THE_UNIT


class Desk:
    """The folder in which one case keeps its files and campaigns."""

    def __init__(self, folder: Path, claim: Keys, rehearsed: bool) -> None:
        """Real evidence takes the place of a rehearsal's. So where some runs are `rehearsed`, the tables are too."""
        self.folder = folder
        self._flags = ["--simulated"] * rehearsed
        self._files = 0
        limits = durations.limit_file(claim, soak_s=120, warm_up_s=100)
        (folder / LIMITS).write_text(toml(limits), encoding="utf-8")
        (folder / LAX_LIMITS).write_text(toml({"extends": LIMITS, "limits": _LAX}), encoding="utf-8")

    def _new_file(self, name: str) -> Path:
        self._files += 1
        return self.folder / f"{self._files}-{name}"

    def _beacon_file(self, beacon: Keys) -> Path:
        path = self._new_file("beacon.toml")
        path.write_text(toml({"edition": LIMITS} | beacon), encoding="utf-8")
        return path

    def import_(self, table: Table, kind: str, beacon: Keys, campaign: Path) -> Result:
        path = self._new_file("table.csv")
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(table.rows[0]))
            writer.writeheader()
            writer.writerows(table.rows)
        flags = [*table.flags, *self._flags]
        return t007("import", kind, path, "--beacon", self._beacon_file(beacon), "--out", campaign, *flags)

    def amend(self, key: str, value: object, campaign: Path, run: str | None = None) -> Result:
        flags = ["--set", toml({key: value}).strip().replace(" = ", "="), "--reason", "Mistyped", "--by", "The search"]
        if run:
            flags += ["--run", run]
        return t007("amend", campaign, *flags)

    def take(self, step: Step, claim: Keys, campaign: Path) -> Result:
        """Gives a run, an import or a declaration to the bench."""
        beacon = step.beacon(claim)
        if step.measured:
            return self.import_(step.measured.table(beacon), step.subject, beacon, campaign)
        if step.action == "run":
            beacon["simulation"] = step.simulation | durations.simulation_to_suit(beacon)
            return rehearse(self._beacon_file(beacon), campaign, step.subject, step.options, {}, [])[0]
        return t007("declare", "--beacon", self._beacon_file(beacon), "--out", campaign)
