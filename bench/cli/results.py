"""t007 report and t007 export."""

from collections.abc import Sequence
from pathlib import Path

from bench.cli.conclusion import show_items
from bench.cli.console import ExitStatus, say, say_json
from bench.errors import InputError
from bench.judging.judgement import Judgement, judge_campaign
from bench.judging.result import Verdict
from bench.record.campaign import open_campaign
from bench.report import sheets
from bench.report.cautions import cautions, deviations
from bench.report.export import write_csv
from bench.report.formats import check_format, write_document
from bench.standards.families import checked_edition


def _show_report(judgement: Judgement) -> None:
    show_items(judgement, list(judgement.items_in_scope))
    for text in deviations(judgement) + cautions(judgement):
        say(f"note: {text}")
    overall = f"Overall, under edition {judgement.requirements.edition.name}: {judgement.verdict}"
    if judgement.simulated:
        overall += " (SIMULATED)"
    say(overall)


def report(
    campaign: Path, outs: Sequence[Path], edition_name: str | None, as_json: bool, table: str | None = None
) -> int:
    for out in outs:
        check_format(out)
    runs = open_campaign(campaign)
    if outs or not as_json:  # JSON alone changes no file
        runs.list_every_run()
    edition = None
    if edition_name:
        edition = checked_edition(edition_name)
    judgement = judge_campaign(runs, edition)
    stored = judgement.claim.speaker.edition
    if edition and edition.checked_by and stored.title.rpartition(", based on ")[2] not in edition.title:
        say(f"warning: {edition.name} does not extend {stored.name}, which the campaign was run under", error=True)
    if not outs and not as_json:
        outs = [campaign / "report.xlsx"]
    if outs:
        document = sheets.build(judgement, table)
        for out in outs:
            write_document(document, out)
    if as_json:
        say_json(judgement.as_json())
    else:
        _show_report(judgement)
        say(f"Wrote {', '.join(map(str, outs))}")
    if judgement.verdict == Verdict.FAIL:
        return ExitStatus.BEACON_FAILED
    return ExitStatus.DONE


def export(campaign: Path, out: Path) -> int:
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out}: must end in .csv")
    say(f"Wrote {write_csv(open_campaign(campaign), out)} bursts to {out}")
    return ExitStatus.DONE
