"""Findings, as the report shows them: what was noticed, who has accepted it, and a burst that shows it."""

from bench.judging.findings import Finding
from bench.judging.judgement import Judgement
from bench.report.burst_plots import plots_of_a_kept_burst
from bench.report.cells import Style
from bench.report.document import Sheet
from bench.report.plain import in_plain_words

SHEET = "Findings"
_MOST_LISTED = 30


def finding_text(finding: Finding) -> str:
    about = f"{finding.id}, item {', '.join(finding.items)}: {in_plain_words(finding.text)}"
    accepted = finding.acceptance
    if accepted is None:
        return f"Open finding {about}. The item is incomplete until a person accepts it with t007 accept."
    return f"Deviation: finding {about}. Accepted by {accepted.by} on {accepted.utc[:10]}: {accepted.reason}"


def _bursts_text(finding: Finding) -> str:
    numbers = ", ".join(map(str, finding.bursts[:_MOST_LISTED]))
    if len(finding.bursts) > _MOST_LISTED:
        numbers += f" and {len(finding.bursts) - _MOST_LISTED} more"
    return f"Bursts of {finding.run_name}: {numbers}."


def findings_sheet(judgement: Judgement) -> Sheet:
    """Returns the sheet, which has no parts if there is no finding."""
    sheet = Sheet(SHEET, SHEET, (30, 52, 52))
    for finding in judgement.findings:
        sheet.say(f"Finding {finding.id}", Style.HEADING)
        sheet.say(finding_text(finding))
        if finding.run and finding.bursts:
            sheet.say(_bursts_text(finding))
            for plot in plots_of_a_kept_burst(finding.run, finding.bursts):
                sheet.plot(plot)
    return sheet
