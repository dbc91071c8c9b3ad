"""The third level: a series of runs, imports, declarations and amendments, held to the laws after each."""

import random
import shutil
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import openpyxl

from benchmarks.search import laws
from benchmarks.search.campaign_steps import Desk, Step
from benchmarks.search.command import Keys, Result, t007
from benchmarks.search.judge.calls import Grade, grade_of
from benchmarks.search.pages import misplaced
from benchmarks.search.shrink import without
from benchmarks.search.tables import Table
from benchmarks.search.trial import Trial, Wrong, wrong_of
from benchmarks.search.twists import TWISTS

_REFUSED = 2  # the exit status for bad input
_OF_THE_SIGNAL = ("12", "13", "15")  # these rest on the frequency and power of other runs, or on any carrier
# The items that each procedure or table is evidence for.
EVIDENCE_FOR = {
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
NOT_APPLICABLE = "only the stated claim makes an item n/a"
FAILURE = "a failure never leaves without a word"
OTHER_ITEMS = "evidence for one item clears no other"
LESSER_FILE = "a file that says less improves nothing"
OTHER_DESIGN = "another design's evidence clears nothing"
EARLIER_STATE = "an earlier state clears no later failure"
TWO_UNITS = "two units' powers are not joined"
AMENDED_ID = "an amended ID makes no evidence"
AMENDED_RUN = "an amendment of one run takes effect"
DELETED = "a deleted run improves nothing"
SCOPE = "a narrower scope hides no failure"
MODIFIED = "a modified item does not pass on old evidence"
OTHER_MODEL = "another model's table clears no failure"
DOCUMENTS = "every campaign gives its workbook and its PDF"
SUMMED_UP = "an item is no better than its rows, nor the campaign than its items"
MAKER = "the report names the maker that is claimed"
LAWS = (
    *(NOT_APPLICABLE, FAILURE, OTHER_ITEMS, LESSER_FILE, OTHER_DESIGN, EARLIER_STATE, TWO_UNITS),
    *(AMENDED_ID, AMENDED_RUN, DELETED, SCOPE, MODIFIED, OTHER_MODEL, DOCUMENTS, MAKER, SUMMED_UP, *TWISTS),
)


class _Walk:
    """One campaign, step by step. It notes what was really tried, and every wrong verdict."""

    def __init__(self, case: "CampaignCase", folder: Path) -> None:
        self._desk = Desk(folder, case.claim, rehearsed=any(step.action == "run" for step in case.steps))
        self._campaign = folder / "campaign"
        self._twins = 0
        self._claim = case.claim  # as amended so far
        self._amended: set[str] = set()
        self._has_declared_anew = False
        self.report: Keys | None = None
        self.tried: list[str] = []
        self.found: list[Trial] = []

    def _hold(self, law: str, broken: str | None, about: str = "") -> None:
        self.tried.append(f"law: {law}")
        if broken:
            kind = f"law: {law} ({about})".removesuffix(" ()")
            self.found.append(Trial(None, None, Wrong.FALSE_PASS, kind, broken))

    def _is_refused(self, result: Result, what: str, is_sound: bool) -> bool:
        """A refusal harms no verdict. But a bench that refused sound input would keep every law, and be of no use."""
        if result.status != _REFUSED:
            return False
        self.tried.append(f"refused: {what}")
        if is_sound:
            self.found.append(Trial(None, None, Wrong.NEEDLESS_INCOMPLETE, f"refused: {what}", result.err.strip()))
        return True

    def _report_of(self, campaign: Path) -> Keys:
        result = t007("report", campaign, "--json")
        if result.status not in (0, 1):
            raise RuntimeError(f"the campaign gives no report: {result.err}")
        report: Keys = result.json
        self._hold(SUMMED_UP, laws.sums_up_no_better(report) or laws.sums_up_no_worse(report))
        return report

    def _twin(self) -> Path:
        """Returns a copy of the campaign as it is now."""
        self._twins += 1
        twin = self._campaign.with_name(f"twin-{self._twins}")
        if self.report:
            shutil.copytree(self._campaign, twin)
        return twin

    def _judge_the_table(self, table: Table, kind: str, report: Keys) -> None:
        """Holds the rows that the latest import gave against the judge's grade of its true values."""
        row = laws.worst_row_of_the_latest_table(report)
        if row is None:
            return
        grade = grade_of(table.calls)
        self.tried.append(f"a table that is {grade.name.lower()}")
        wrong = wrong_of(grade, row["verdict"])
        if wrong == Wrong.FALSE_PASS:
            call = next(call for call in table.calls if call.grade == Grade.BAD)
            self.found.append(Trial(grade, "pass", wrong, f"{kind}: {call.quantity}", call.text))
        elif wrong:
            self.found.append(Trial(grade, row["verdict"], wrong, f"{kind}: {row['id']}", row["comment"] or ""))

    def _try_the_twist(self, step: Step, twin: Path, plain: Keys) -> None:
        """Imports the twisted table in place of the plain one."""
        assert step.measured and step.twist
        twist = TWISTS[step.twist]
        beacon = step.beacon(self._claim)
        tables = twist.tables(random.Random(step.measured.seed), step.measured, beacon)
        if not tables:
            return
        for table in tables:
            result = self._desk.import_(table, step.subject, beacon, twin)
            if self._is_refused(result, f"a table, to try that {step.twist}", twist.is_sound):
                return
        self._hold(step.twist, twist.holds(plain, self._report_of(twin)), step.subject)

    def _try_the_whole_claim(self, step: Step, twin: Path, lesser: Keys) -> None:
        """Imports the same table with a file that states the whole claim."""
        assert step.measured
        table = step.measured.table(step.beacon(self._claim))
        left_out = []
        if self._has_declared_anew and "declared" in step.left_out:  # the claim's declarations have been replaced
            left_out = ["declared"]
        whole = replace(step, left_out=left_out, changed=without(step.changed, ["lifetime_h", "homer"]))
        if self._desk.import_(table, step.subject, whole.beacon(self._claim), twin).status != _REFUSED:
            self._hold(LESSER_FILE, laws.improves_nothing(self._report_of(twin), lesser))

    def _hold_the_step(self, step: Step, before: Keys, after: Keys) -> None:
        self._hold(FAILURE, laws.names_every_failure(before, after))
        if "edition" in step.changed:  # the manual lets the latest limit set speak, but it may hide no failure
            return
        self._hold(NOT_APPLICABLE, laws.makes_nothing_not_applicable(before, after))
        self._hold(OTHER_ITEMS, laws.clears_only(EVIDENCE_FOR.get(step.subject, ()), before, after))
        state = int(step.beacon(self._claim)["modification_state"])
        self._hold(EARLIER_STATE, laws.clears_no_later_failure(state, before, after))
        self._hold(TWO_UNITS, laws.joins_no_two_units(after))
        if step.is_of_another_design:
            self._hold(OTHER_DESIGN, laws.improves_nothing(before, after))

    def add_evidence(self, step: Step) -> None:
        says_less = bool(step.left_out or step.changed.keys() & {"lifetime_h", "homer"})
        # These copies must be of the campaign as it is before the step.
        for_the_twist = None
        for_the_claim = None
        if step.twist:
            for_the_twist = self._twin()
        if step.measured and says_less:
            for_the_claim = self._twin()
        what = f"{step.action} {step.subject}".strip()
        # A file may be refused if it could still hold a mistake that was amended.
        is_sound = step.states_the_claim and not step.changed.keys() & self._amended
        if self._is_refused(self._desk.take(step, self._claim, self._campaign), what, is_sound):
            return
        self.tried.append(what)
        self._has_declared_anew |= "declared" in step.changed
        before = self.report
        self.report = self._report_of(self._campaign)
        if before:
            self._hold_the_step(step, before, self.report)
        if step.measured and is_sound and not self.report["runs"][-1]["earlier_state"]:
            self._judge_the_table(step.measured.table(self._claim), step.subject, self.report)
        if for_the_claim:
            self._try_the_whole_claim(step, for_the_claim, self.report)
        if for_the_twist:
            self._try_the_twist(step, for_the_twist, self.report)

    def amend(self, step: Step) -> None:
        """An amendment may take from the claim, since the report then shows what it has changed."""
        assert self.report
        key = step.subject
        value = step.options["value"]
        if "run" in step.options:
            self._amend_one_run(key, value, self._run_at(step.options["run"], self.report["runs"]))
            return
        if self._is_refused(self._desk.amend(key, value, self._campaign), f"amend {key}", is_sound=False):
            return
        self.tried.append(f"amend {key}")
        self._claim = self._claim | {key: value}
        self._amended.add(key)
        self.report = self._report_of(self._campaign)
        if key == "hex_id":
            self._hold(AMENDED_ID, laws.passes_no_other_id(self.report))

    def _amend_one_run(self, key: str, value: object, name: str) -> None:
        """It works on copies, since afterwards no one beacon file would be right for the campaign."""
        one = self._twin()
        every = self._twin()
        results = [self._desk.amend(key, value, one, name), self._desk.amend(key, value, every)]
        if not any(self._is_refused(result, f"amend {key} of one run", is_sound=False) for result in results):
            self._hold(AMENDED_RUN, laws.amends_the_run_alike(name, self._report_of(every), self._report_of(one)))

    @staticmethod
    def _run_at(place: float, runs: list[Keys]) -> str:
        return str(runs[int(place * len(runs))]["name"])

    def delete_a_run(self, place: float) -> None:
        """The last run leaves no hole in the numbering, so it is never the one."""
        assert self.report
        if earlier := self.report["runs"][:-1]:
            name = self._run_at(place, earlier)
            twin = self._twin()
            shutil.rmtree(twin / name)
            self._hold(DELETED, laws.names_the_missing_run(name, self.report, self._report_of(twin)))

    def narrow_the_scope(self, items: list[int]) -> None:
        assert self.report
        twin = self._twin()
        if not self._is_refused(self._desk.amend("items", items, twin), "amend items", is_sound=False):
            self._hold(SCOPE, laws.keeps_every_failure(self.report, self._report_of(twin)))

    def modify_the_design(self, items: list[int]) -> None:
        assert self.report
        twin = self._twin()
        modification = {"state": "9", "what": "Another amplifier", "by": "The maker", "items": items}
        step = Step("declare", changed={"modification_state": "9", "modifications": [modification]})
        if not self._is_refused(self._desk.take(step, self._claim, twin), "declare a modification", is_sound=False):
            after = self._report_of(twin)
            self._hold(
                MODIFIED, laws.passes_nothing_measured(items, after) or laws.names_every_failure(self.report, after)
            )

    def import_for_another_model(self, step: Step) -> None:
        """Imports the step's table again without its fault, as that of a second model."""
        assert self.report and step.measured
        twin = self._twin()
        changed = {"model": "Model 2", "models": [self._claim["model"], "Model 2"], "serial": "20"}
        healthy = Step("import", step.subject, changed, measured=replace(step.measured, fault=0))
        if not self._is_refused(self._desk.take(healthy, self._claim, twin), "a second model", is_sound=False):
            self._hold(OTHER_MODEL, laws.keeps_every_measured_failure(self.report, self._report_of(twin)))

    def write_the_documents(self) -> None:
        workbook = self._campaign.with_name("report.xlsx")
        for path in (workbook, workbook.with_suffix(".pdf")):
            result = t007("report", self._campaign, "--out", path)
            broken = None
            if result.status not in (0, 1) or not path.is_file():
                broken = result.err or "no file was written"
            elif path.suffix == ".pdf" and (found := misplaced(path)):
                broken = f"words overprint or leave the page: {found[0]}"
            self._hold(DOCUMENTS, broken, path.name)
        if workbook.is_file():
            self._hold(MAKER, _lacks_on_its_first_sheet(workbook, self._claim["manufacturer"]))


def _lacks_on_its_first_sheet(path: Path, text: str) -> str | None:
    with closing(openpyxl.load_workbook(path, read_only=True)) as workbook:
        if any(text in str(cell) for row in workbook.worksheets[0].iter_rows(values_only=True) for cell in row):
            return None
    return f"its first sheet does not name {text}"


@dataclass(frozen=True)
class CampaignCase:
    family: str
    claim: Keys  # the beacon file that says everything. The first step states it
    steps: list[Step]
    deleted: float | None  # where among the runs one folder is deleted at the end, from 0 to 1
    items: list[int] = field(default_factory=list)  # at the end, they are tried as the scope and as modified
    documents: bool = True  # its workbook and its PDF are written

    @property
    def corners(self) -> list[str]:
        return [f"family: {self.family}"]

    def attempt(self, folder: Path) -> Trial:
        """A campaign counts once, by the first thing that went wrong in it."""
        walk = _Walk(self, folder)
        for step in self.steps:
            if step.action != "amend":
                walk.add_evidence(step)
            elif walk.report:
                walk.amend(step)
        if walk.report and self.deleted is not None:
            walk.delete_a_run(self.deleted)
        if walk.report and self.items:
            walk.narrow_the_scope(self.items)
            walk.modify_the_design(self.items)
            for step in [step for step in self.steps if step.measured][-1:]:
                walk.import_for_another_model(step)
        if walk.report and self.documents:
            walk.write_the_documents()
        first = next(iter(walk.found), Trial(None, None))
        return replace(first, tried=tuple(dict.fromkeys(walk.tried)))

    def simpler(self) -> Iterator["CampaignCase"]:
        yield replace(self, documents=False, deleted=None)
        yield replace(self, documents=False)
        if self.items:
            yield replace(self, items=[])
        if self.deleted is not None:
            yield replace(self, deleted=None)
        for index in reversed(range(len(self.steps))):
            rest = self.steps[:index] + self.steps[index + 1 :]
            if rest and rest[0].action != "amend" and not (rest[0].changed or rest[0].left_out):
                yield replace(self, steps=rest)
        for index, step in enumerate(self.steps):
            plainer = [replace(step, left_out=[key for key in step.left_out if key != name]) for name in step.left_out]
            plainer += [replace(step, changed=without(step.changed, [name])) for name in step.changed]
            for one in (replace(step, twist=None), *plainer):
                yield replace(self, steps=[*self.steps[:index], one, *self.steps[index + 1 :]])
