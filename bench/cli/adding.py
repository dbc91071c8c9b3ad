"""t007 amend, note and accept."""

import getpass
import time
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from bench.cli.console import ExitStatus, say
from bench.errors import InputError, suggest
from bench.record import additions, photos
from bench.record.additions import Acceptance, Amendment, Note, Withdrawal
from bench.record.amending import changes_for, check_takes_effect
from bench.record.campaign import Campaign, holding, iso, open_campaign
from bench.record.claim import claim_of, state_design
from bench.record.codes import RunState
from bench.record.status import status_of
from bench.record.stored_run import RunRecord
from bench.standards.families import family_for


def _refuse_empty(name: str, text: str) -> None:
    if not text.strip():
        raise InputError(f"{name} must not be empty")


def _named(campaign: Campaign, names: Sequence[str]) -> list[RunRecord]:
    """Returns the runs with these folder names or numbers. With no names it returns all."""
    if not names:
        return list(campaign)
    by_name = {}
    for run in campaign:
        by_name[run.name] = run
        by_name[run.name.partition("-")[0]] = run
    chosen = []
    for name in names:
        key = Path(name).name.zfill(2)
        if key not in by_name:
            raise InputError(f"--run: no run '{name}'; {suggest(name, [run.name for run in campaign])}")
        chosen.append(by_name[key])
    return [run for run in campaign if run in chosen]


def amend(folder: Path, settings: Mapping[str, str], reason: str, by: str, names: Sequence[str]) -> int:
    from bench.judging.judgement import judge_campaign
    from bench.report.additions import change_text, changed_verdicts

    _refuse_empty("--reason", reason)
    _refuse_empty("--by", by)
    open_campaign(folder)
    with holding(folder):
        campaign = open_campaign(folder)
        if status_of(campaign).state == RunState.INTERRUPTED:
            raise InputError(f"{campaign.current.name} is interrupted: use t007 resume or t007 stop, and then amend")
        changes = changes_for(_named(campaign, names), settings, whole=not names)
        if not changes:
            raise InputError("this amendment changes nothing: the runs have these values already")
        amendment = Amendment(iso(time.time()), by.strip(), reason.strip(), changes)
        after = Campaign(folder, replace(campaign.added, amendments=[*campaign.added.amendments, amendment]))
        if names:
            check_takes_effect(changes, after)
        amendment = replace(amendment, verdicts=changed_verdicts(judge_campaign(campaign), judge_campaign(after)))
        additions.append(folder, amendment)
        state_design(folder, claim_of(after).beacon)
    for change in changes:
        say(change_text(change))
    for text in amendment.verdicts or ["No verdict has changed"]:
        say(text)
    say("Amended. Correct the beacon or rack file too, before the next run")
    return ExitStatus.DONE


@dataclass(frozen=True)
class Enclosure:
    """What comes with a note."""

    photo: Path | None = None
    annex: Path | None = None
    logo: Path | None = None


def _name(by: str | None) -> str:
    """Without --by, the one who is logged in answers for it."""
    if by is None:
        return getpass.getuser()
    _refuse_empty("--by", by)
    return by.strip()


def _with_enclosure(note: Note, enclosure: Enclosure, folder: Path) -> Note:
    """Copies the note's file into the campaign."""
    if sum(path is not None for path in astuple(enclosure)) > 1:
        raise InputError("a note takes only one of --photo, --attach and --logo")
    if picture := enclosure.photo or enclosure.logo:
        return replace(note, photo=photos.keep(folder, picture), is_logo=enclosure.logo is not None)
    if enclosure.annex:
        from bench.record import annexes
        from bench.report.pdf import check_can_be_set

        annex = annexes.read(enclosure.annex)
        check_can_be_set(annex, enclosure.annex)
        return replace(note, annex=annexes.keep(folder, annex))
    return note


def note(folder: Path, text: str, by: str | None, item: int | None, deviation: bool, enclosure: Enclosure) -> int:
    _refuse_empty("the text", text)
    if by is None and not enclosure.annex:
        raise InputError("--by is missing: give your name, which the report shows with the note")
    campaign = open_campaign(folder)
    campaign.list_every_run()
    items = family_for(campaign.current.beacon).table.items
    number = None
    if item is not None:
        number = str(item)
        if number not in items:
            raise InputError(f"--item {item}: the items are 1 to {len(items)}")
    made = Note(iso(time.time()), _name(by), text.strip(), number, deviation)
    additions.append(folder, _with_enclosure(made, enclosure, folder))
    kind = "deviation" if deviation else "remark"
    say(f"The report will show this {kind} as note {len(campaign.added.notes) + 1}")
    return ExitStatus.DONE


def withdraw(folder: Path, number: int, reason: str, by: str | None) -> int:
    standing = open_campaign(folder).added.standing_notes
    if number not in standing:
        known = ", ".join(map(str, standing)) or "none"
        raise InputError(f"--withdraw {number}: there is no such note, or it is withdrawn. The notes are: {known}")
    additions.append(folder, Withdrawal(iso(time.time()), _name(by), number, reason.strip()))
    say(f"Withdrew note {number}: {standing[number].text}")
    say("The report will list it as withdrawn")
    return ExitStatus.DONE


def accept(folder: Path, finding_id: str, reason: str, by: str) -> int:
    from bench.judging.judgement import judge_campaign

    _refuse_empty("--reason", reason)
    _refuse_empty("--by", by)
    findings = {finding.id: finding for finding in judge_campaign(open_campaign(folder)).findings}
    finding = findings.get(finding_id.strip())
    if finding is None:
        known = f"It has {', '.join(findings) or 'none'}"
        raise InputError(f"{folder} has no finding '{finding_id}'. {known}. Nobody can accept a failure, or a gap")
    if finding.run and finding.run.state not in (RunState.FINISHED, RunState.STOPPED):
        raise InputError(
            f"{finding.run.name} is {finding.run.state}, so the finding may still grow. Wait until the run has ended"
        )
    if finding.acceptance:
        raise InputError(f"{finding.id} was accepted already, by {finding.acceptance.by}")
    seen = (finding.id, finding.text, list(finding.bursts), finding.record)
    additions.append(folder, Acceptance(iso(time.time()), by.strip(), reason.strip(), *seen))
    say(f"Accepted {finding.id}: {finding.text}")
    verdicts = judge_campaign(open_campaign(folder)).items
    for item in finding.items:
        say(f"Item {item}: {verdicts[item]}")
    say("The report will show it among the deviations")
    return ExitStatus.DONE
