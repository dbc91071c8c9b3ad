"""The third level: a series of runs, imports, declarations and amendments, held to the laws after each."""

import csv
import random
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.search import durations, laws
from benchmarks.search.command import Keys, t007, toml
from benchmarks.search.judge.calls import Grade, grade_of
from benchmarks.search.rehearsal import rehearse
from benchmarks.search.shrink import without
from benchmarks.search.tables import Measured, Table
from benchmarks.search.trial import Trial, Wrong, wrong_of
from benchmarks.search.twists import TWISTS

_OF_THE_SIGNAL = ("12", "13", "15")  # these rest on the frequency and power of other runs, or on any carrier
# The items that each procedure or table is evidence for.
_EVIDENCE_FOR = {
    "constant-temperature": ("1", "2", "3", "4", "5", "6", "7", "8", *_OF_THE_SIGNAL),
    "thermal-shock": ("9", *_OF_THE_SIGNAL),
    "lifetime": ("10", *_OF_THE_SIGNAL),
    "currents": ("10",),
    "ageing": ("12",),
    "satellite": ("14",),
    "antenna": ("15",),
    "coding": ("16",),
    "navigation": ("17",),
    "return-link": ("18",),
}
# The rows that a table decides by itself.
_DECIDED_BY = {
    "antenna": r"15\.within_pct",
    "satellite": r"14\.",
    "ageing": r"12\.(drift_5y_hz|days|conditions)",
    "lifetime": r"10\.(duration_h|power_dbm|conditions)",
    "thermal-shock": r"9\.",
    "coding": r"16\.",
}


@dataclass(frozen=True)
class Step:
    """One command. Its beacon file is the claim, with some keys changed and some left out."""

    action: str  # "run", "import", "declare" or "amend"
    subject: str = ""  # the procedure, or the kind of table, or what is amended as KEY=VALUE
    changed: Keys = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    options: Keys = field(default_factory=dict)  # of a run
    measured: Measured | None = None
    twist: str | None = None  # the law that is tried on its table


class _WrongVerdict(Exception):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial.kind)
        self.trial = trial


def _hold(law: str, broken: str | None, about: str = "") -> None:
    if broken:
        subject = about or re.sub(r"^(item \d+|[\w.]+).*", r"\1", broken)
        raise _WrongVerdict(Trial(Grade.BAD, "pass", Wrong.FALSE_PASS, f"law: {law} ({subject})", broken))


def _report(campaign: Path) -> Keys:
    result = t007("report", campaign, "--json")
    if result.status not in (0, 1):
        _hold("every campaign gives its report", result.err, "JSON")
    report: Keys = result.json
    return report


def _import(table: Table, kind: str, beacon_file: Path, campaign: Path, name: str) -> bool:
    """Returns whether the bench took the table. A refusal harms no verdict."""
    path = beacon_file.with_name(name)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(table.rows[0]))
        writer.writeheader()
        writer.writerows(table.rows)
    return t007("import", kind, path, "--beacon", beacon_file, "--out", campaign, *table.flags).status != 2


def _judge_table(table: Table, kind: str, report: Keys) -> None:
    """Holds the rows that the latest import gave against the judge's grade of its true values."""
    name = report["runs"][-1]["name"]
    rows = [row for row in report["rows"] if row["run"] == name and re.match(_DECIDED_BY.get(kind, "$"), row["id"])]
    rows = [row for row in rows if not row["declared"] and row["verdict"] not in ("n/a", "not measured")]
    if not rows:
        return
    worst = max(rows, key=lambda row: ("pass", "incomplete", "fail").index(row["verdict"]))
    grade = grade_of(table.calls)
    wrong = wrong_of(grade, worst["verdict"])
    if wrong == Wrong.FALSE_PASS:
        call = next(call for call in table.calls if call.grade == Grade.BAD)
        raise _WrongVerdict(
            Trial(grade, "pass", wrong, f"{kind}: {call.quantity}", f"the judge found {call.value:.6g}")
        )
    if wrong:
        raise _WrongVerdict(Trial(grade, worst["verdict"], wrong, f"{kind}: {worst['id']}", worst["comment"] or ""))


@dataclass(frozen=True)
class CampaignCase:
    family: str
    claim: Keys  # the beacon file that says everything. The first step states it
    steps: list[Step]
    deleted: float | None  # where among the runs one folder is deleted at the end, from 0 to 1

    @property
    def corners(self) -> list[str]:
        steps = [f"{step.action}: {step.subject.partition('=')[0]}".rstrip(": ") for step in self.steps]
        twists = [f"law: {step.twist}" for step in self.steps if step.twist]
        return [f"family: {self.family}", *steps, *twists]

    def _beacon_of(self, step: Step) -> Keys:
        return without(self.claim, step.left_out) | step.changed

    def _take(self, step: Step, folder: Path, number: int) -> bool:
        """Gives one step to the bench. Returns whether it was accepted."""
        campaign = folder / "campaign"
        beacon_file = folder / f"beacon-{number}.toml"
        beacon_file.write_text(toml(self._beacon_of(step) | {"edition": "limits.toml"}), encoding="utf-8")
        if step.measured:
            table = step.measured.table(self._beacon_of(step))
            return _import(table, step.subject, beacon_file, campaign, f"table-{number}.csv")
        if step.action == "run":
            return rehearse(beacon_file, campaign, step.subject, step.options, {}, [])[0].status != 2
        if step.action == "declare":
            return t007("declare", "--beacon", beacon_file, "--out", campaign).status != 2
        return t007("amend", campaign, "--set", step.subject, "--reason", "Mistyped", "--by", "The search").status == 0

    def _try_the_twist(self, step: Step, folder: Path, number: int, plain: Keys) -> None:
        """Imports the twisted table into a copy of the campaign as it was before this step."""
        assert step.measured and step.twist
        twist = TWISTS[step.twist]
        twin = folder / f"twin-{number}"
        for table in twist.tables(random.Random(step.measured.seed), step.measured, self._beacon_of(step)):
            if not _import(table, step.subject, folder / f"beacon-{number}.toml", twin, f"twisted-{number}.csv"):
                return
        _hold(step.twist, twist.holds(plain, _report(twin)), step.subject)

    def _hold_the_step(self, step: Step, before: Keys, after: Keys) -> None:
        if step.action == "amend":  # it may take from the claim, since the report then shows what it changed
            if step.subject.startswith("hex_id"):
                _hold("an amendment makes no evidence", laws.passes_no_other_id(after))
            return
        _hold("only the stated claim makes an item n/a", laws.makes_nothing_not_applicable(before, after))
        _hold("a failure never leaves without a word", laws.names_every_failure(before, after))
        own_items = _EVIDENCE_FOR.get(step.subject, ())
        _hold("a claim never shrinks by itself", laws.clears_only(own_items, before, after))
        if step.changed.keys() & {"manufacturer", "kind"}:
            _hold("another design's evidence clears nothing", laws.clears_only((), before, after), step.action)
        if int(self._beacon_of(step)["modification_state"]) < max(int(r["modification_state"]) for r in before["runs"]):
            _hold("an earlier state clears no failure", laws.clears_no_failure(before, after), step.action)

    def _delete_a_run(self, folder: Path, report: Keys) -> None:
        """The last run may be one that is still to be copied in, so it is never the one."""
        names = [run["name"] for run in report["runs"]][:-1]
        if self.deleted is None or not names:
            return
        name = names[int(self.deleted * len(names))]
        twin = shutil.copytree(folder / "campaign", folder / "twin-deleted")
        shutil.rmtree(twin / name)
        _hold("a deleted run improves nothing", laws.names_the_missing_run(name, report, _report(twin)), "a folder")

    def _work_through(self, folder: Path) -> None:
        campaign = folder / "campaign"
        limits = durations.limit_file(self.claim, soak_s=120, warm_up_s=100)
        (folder / "limits.toml").write_text(toml(limits), encoding="utf-8")
        report: Keys | None = None
        is_amended = False
        for number, step in enumerate(self.steps, 1):
            if step.twist and campaign.exists():
                shutil.copytree(campaign, folder / f"twin-{number}")
            if not self._take(step, folder, number):
                if report is None:
                    raise _WrongVerdict(
                        Trial(Grade.GOOD, "incomplete", Wrong.NEEDLESS_INCOMPLETE, "a sound step is refused")
                    )
                continue
            before = report
            report = _report(campaign)
            is_amended |= step.action == "amend"
            if before:
                self._hold_the_step(step, before, report)
            if step.measured and self._beacon_of(step) == self.claim and not is_amended:
                _judge_table(step.measured.table(self.claim), step.subject, report)
            if step.twist:
                self._try_the_twist(step, folder, number, report)
        assert report
        self._delete_a_run(folder, report)

    def _write_the_documents(self, folder: Path) -> None:
        for name in ("report.xlsx", "report.pdf"):
            result = t007("report", folder / "campaign", "--out", folder / name)
            if result.status not in (0, 1) or not (folder / name).is_file():
                _hold("every campaign gives its workbook and its PDF", result.err or "no file was written", name)

    def attempt(self, folder: Path) -> Trial:
        trial = Trial(Grade.GOOD, "pass")
        for part in (self._work_through, self._write_the_documents):
            try:
                part(folder)
            except _WrongVerdict as found:
                trial = found.trial
            if not list(folder.glob("campaign/*/record.sqlite")):
                break
        return trial

    def simpler(self) -> Iterator["CampaignCase"]:
        if self.deleted is not None:
            yield replace(self, deleted=None)
        for index in reversed(range(len(self.steps))):
            rest = self.steps[:index] + self.steps[index + 1 :]
            if rest and (index or self._beacon_of(rest[0]) == self.claim) and rest[0].action != "amend":
                yield replace(self, steps=rest)
        for index, step in enumerate(self.steps):
            plainer = [replace(step, left_out=[key for key in step.left_out if key != name]) for name in step.left_out]
            plainer += [replace(step, changed=without(step.changed, [name])) for name in step.changed]
            for one in (replace(step, twist=None), *plainer):
                yield replace(self, steps=[*self.steps[:index], one, *self.steps[index + 1 :]])
