"""Which runs count for a campaign's claim, and which limits apply to each of them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from bench.judging.judge import Judge
from bench.record.claim import Claim, by_state, differences
from bench.record.codes import RunState
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.standards.requirements import Requirements


def is_whole(run: RunRecord) -> bool:
    """Whether a run reached its end, with none of its waits cut short."""
    return run.state == RunState.FINISHED and not run.options.get("quick")


def latest(runs: Iterable[RunRecord], procedure: str) -> RunRecord | None:
    """Returns the latest whole run of a procedure. If none is whole, it returns the latest."""
    found = [run for run in runs if run.procedure == procedure]
    preferred = [run for run in found if is_whole(run)] or found
    if not preferred:
        return None
    return preferred[-1]


def gradient_runs(runs: Sequence[RunRecord]) -> dict[str, RunRecord | None]:
    """Returns the run that counts for each half of the gradient. A run of both halves serves both."""
    found = {}
    for half in ("up", "down"):
        with_this_half = [run for run in runs if run.options.get("half", "both") in ("both", half)]
        found[half] = latest(with_this_half, "gradient")
    return found


def unspent_discharge(runs: Sequence[RunRecord]) -> RunRecord | None:
    """Returns the latest pre-discharge that no lifetime run among these runs has used up."""
    unspent: list[RunRecord] = []
    for run in runs:
        unspent.append(run)
        if run.procedure == "lifetime" and run.burst_count:
            unspent = []
    return latest(unspent, "battery-discharge")


@dataclass(frozen=True)
class Submission:
    """A claim, and the runs that are put forward for it. Each item is judged from this."""

    claim: Claim
    runs: Sequence[RunRecord]  # by modification state and then by time, so that the later one replaces the earlier
    claimed: Requirements  # the limit set, applied to the beacon that is claimed
    edition_was_chosen: bool  # for this report, in the place of the one that the runs stored
    _applied: dict[str, Requirements] = field(default_factory=dict)

    @classmethod
    def of(cls, claim: Claim, edition: Edition | None) -> "Submission":
        claimed = Requirements(edition or claim.speaker.edition, claim.beacon)
        return cls(claim, by_state(claim.runs), claimed, edition is not None)

    def only(self, run: RunRecord) -> "Submission":
        return replace(self, runs=[run])

    def latest(self, procedure: str) -> RunRecord | None:
        return latest(self.runs, procedure)

    def current_runs(self, used: Collection[str]) -> list[RunRecord]:
        """Returns the runs that may hold bursts, and that some item uses or that no later run has replaced."""
        current = [run for run in self.runs if run.name in used or run is self.latest(run.procedure)]
        return [run for run in current if run.burst_count or not run.imported]

    def by_configuration(self, procedure: str) -> dict[int | None, RunRecord]:
        """Returns the latest run or table of each configuration. One that was cut short counts only if it is alone."""
        own = [run for run in self.runs if run.procedure == procedure and not run.about.own]
        finished_last = sorted(own, key=lambda run: run.state == RunState.FINISHED)
        return {run.options.get("configuration"): run for run in finished_last}

    def in_role(self, role: str | None) -> list[RunRecord]:
        """Returns the runs that a combined unit made in one role. A run that names none was made in the first."""
        first = self.claimed.family.roles[0]
        return [run for run in self.runs if (self.requirements_of(run).role or first) == role]

    def judge(self, run: RunRecord, condition: str | None = None, sheet: str = "") -> Judge:
        return Judge(self.requirements_of(run), run, condition, sheet)

    def requirements_of(self, run: RunRecord) -> Requirements:
        """Returns the campaign's limit set, applied to a run's unit, rack and role."""
        if run.name not in self._applied:
            self._applied[run.name] = self._apply(run)
        return self._applied[run.name]

    def _apply(self, run: RunRecord) -> Requirements:
        if differences(run.beacon, self.claimed.beacon):
            return run.requirements
        edition = self.claimed.limit_file
        if not self.edition_was_chosen:  # a rule of procedure that came after a run does not apply to it
            known = {key: value for key, value in edition.settings.items() if key in run.edition.settings}
            edition = edition.model_copy(update={"settings": known})
        return Requirements(edition, self.claim.beacon_of(run), run.unproven, run.options.get("role"))
