"""A campaign: the runs of one beacon model, in the order in which they were made."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, overload

from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.inputs.toml import validate
from bench.record import additions, folder, schema
from bench.record.absent import AbsentRun, add_to_list, deleted_runs, listed_runs
from bench.record.additions import Additions
from bench.record.amending import check_not_amended
from bench.record.claim import claim_of, differences
from bench.record.description import Description
from bench.record.stored_run import RunRecord, Unreadable
from bench.standards.edition import Edition
from bench.standards.requirements import Requirements

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def _was_never_begun(run: Path) -> bool:
    is_listed = run.name in listed_runs(run.parent)
    return not is_listed and all(file.name.startswith("record.new") for file in run.iterdir())


def run_folders(campaign: Path) -> list[Path]:
    """Returns the folders that hold a run, or the remains of one, in their order."""
    found = set()
    for name in (schema.FILE, folder.DESCRIPTION, folder.LIVE):
        found |= {file.parent for file in campaign.glob(f"*/{name}") if folder.run_number(file.parent) is not None}
    return sorted(found, key=lambda run: (folder.run_number(run), run.name))


def _opened(path: Path, added: Additions) -> RunRecord:
    """Raises Unreadable also if the files that the run has stored are spoilt, since that must cost this run alone."""
    run = RunRecord(path, added)
    copy = folder.peek(path / folder.DESCRIPTION)
    if copy.get("edition", run.about.edition) != run.about.edition:
        raise Unreadable(path, f"its limits are not those of its {folder.DESCRIPTION}, so one of them is spoilt")
    try:
        if run.changes:
            Requirements(validate(Edition, run.about.edition, path), run.typed_beacon)
        else:
            _ = run.requirements, run.rack
    except InputError as error:
        raise Unreadable(path, f"the files that it has stored are spoilt ({error})") from None
    return run


class Campaign(Sequence[RunRecord]):
    """A sequence of runs. Of the rest, `runs`, `folder` and `bursts` are public."""

    def __init__(self, path: Path, added: Additions | None = None) -> None:
        self.folder = path
        self.added = added or additions.read(path)
        self.runs: list[RunRecord] = []
        self.unreadable: list[AbsentRun] = []
        for run in run_folders(path):
            try:
                self.runs.append(_opened(run, self.added))
            except Unreadable as error:
                self.unreadable.append(AbsentRun(folder.run_number(run) or 0, run.name, error.why, is_damaged=True))

    @property
    def absent(self) -> list[AbsentRun]:
        """The runs that it once had. A folder in which no record ever came to be is none of them."""
        numbered = [path for path in self.folder.glob("*-*") if path.is_dir() and folder.run_number(path)]
        never_begun = list(filter(_was_never_begun, numbered))
        present = {path.name for path in (*never_begun, *run_folders(self.folder))}
        return self.unreadable + deleted_runs(self.folder, present, any(run.is_a_real_test for run in self.runs))

    def list_every_run(self) -> None:
        """Puts runs that were copied in on the campaign's list, so that they too are missed if they go."""
        listed = listed_runs(self.folder)
        for run in self.runs:
            if run.name not in listed:
                add_to_list(run.folder, run.simulated, run.imported)

    def __len__(self) -> int:
        return len(self.runs)

    @overload
    def __getitem__(self, index: int) -> RunRecord: ...
    @overload
    def __getitem__(self, index: slice) -> list[RunRecord]: ...
    def __getitem__(self, index: int | slice) -> RunRecord | list[RunRecord]:
        return self.runs[index]

    @property
    def bursts(self) -> "pd.DataFrame":
        """The bursts of every run, with the run's name in the column `run`."""
        import pandas as pd

        frames = [run.bursts.assign(run=run.name) for run in self.runs]
        filled = [frame for frame in frames if len(frame)]
        frame = pd.concat(filled or frames[:1], ignore_index=True)
        return frame[["run", *frame.columns[:-1]]]

    @property
    def current(self) -> RunRecord:
        """The run that status, stop and resume mean: the one under way, or else the latest one made on a rack."""
        on_a_rack = [run for run in self.runs if not run.imported]
        under_way = [run for run in on_a_rack if run.state.is_active]  # another may have been copied in behind it
        return (under_way or on_a_rack or self.runs)[-1]


def check_is_campaign(path: Path) -> None:
    """Opens no record."""
    if (path / schema.FILE).is_file():
        raise InputError(f"{path}: is a single run; give its campaign folder, {path.absolute().parent}")
    if not path.is_dir():
        raise InputError(f"{path}: no such folder")
    if not run_folders(path):
        raise InputError(f"{path}: holds no runs")


def open_campaign(path: str | PathLike[str]) -> Campaign:
    """Returns the runs in a campaign folder, as they stand now. A run may still be going on."""
    where = Path(path)
    check_is_campaign(where)
    campaign = Campaign(where)
    if not campaign:
        last = campaign.unreadable[-1]
        raise Unreadable(where / last.name, last.why)
    return campaign


@contextmanager
def holding(path: Path) -> Iterator[None]:
    """Locks the campaign, since only one bench at a time may run into it."""
    make_folder(path)
    with folder.hold(path / folder.CAMPAIGN_LOCK, InputError(f"{path}: a run is in progress here; see t007 status")):
        yield


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a campaign folder ({error.strerror})") from None


def check_belongs(path: Path, requirements: Requirements, rack: Rack | None = None) -> None:
    """Refuses a beacon of another design, since two must never meet in one report. Units and codings may differ."""
    runs = Campaign(path)
    if not runs:
        return
    check_not_amended(runs, requirements.beacon, rack)
    claim = claim_of(runs)
    for key in differences(requirements.beacon, claim.beacon):
        old = getattr(claim.beacon, key)
        new = getattr(requirements.beacon, key)
        raise InputError(
            f"{path}: holds runs of a beacon whose {key} is {old!r}, not {new!r}. Use a new folder; "
            f"or if that was mistyped, correct it with t007 amend"
        )
    if more := claim.beyond(requirements.beacon):
        log.warning(
            f"the campaign claims more than this beacon file does, in: {', '.join(more)}. "
            "The report judges by the claim. If that is wrong, correct it with t007 amend"
        )
    run = claim.speaker
    if not run.edition.is_same_as(requirements.limit_file):
        log.warning(
            f"{run.name} has another limit set ({run.edition.name}); "
            f"the report will now judge every run by this one ({requirements.edition.name})"
        )


def describe_run(procedure: str, requirements: Requirements, utc_s: float) -> Description:
    """Returns what every record holds, whether it is measured or imported."""
    return Description(
        procedure,
        iso(utc_s),
        version("t007-bench"),
        requirements.beacon.model_dump(mode="json", exclude_unset=True),
        requirements.limit_file.model_dump(mode="json"),
    )


def iso(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).isoformat(timespec="milliseconds")
