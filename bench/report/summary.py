"""The first sheet: the verdict, what failed and when, what is missing, the smallest margins."""

from bench.analysis.codes import WORDING, LossCode
from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict
from bench.judging.uncertainty import flags
from bench.record.codes import EventCode
from bench.record.stored_run import RunRecord
from bench.report import units
from bench.report.additions import SHEET, note_text
from bench.report.document import Cell, Sheet, shown
from bench.report.tables import (
    DECISION_RULE,
    evidence_sheet,
    label_of,
    main_table,
    range_text,
    result_cell,
    sign,
    signatories,
    verdict_cell,
)
from bench.standards.edition import built_in
from bench.standards.requirements import AGREEMENT
from bench.standards.rows import CONDITIONS

_MOST_FAILURES, _MOST_MARGINS = 20, 5


def describe(row: Result) -> str:
    return label_of(row) + (f", at {CONDITIONS[row.condition]}" if row.condition else "")


def when(row: Result) -> str:
    if row.run is None or row.failed_s is None:
        return ""
    starts = [commanded.on_s for run_s, commanded in row.run.commanded if run_s <= row.failed_s]
    on_s = 0 if row.run.imported else starts[-1] if starts else None
    hours = [] if on_s is None else [f"{(row.failed_s - on_s) / 3600:.2f} h after switch-on"]
    return ", ".join(hours + [f"{row.run.utc(row.failed_s):%Y-%m-%d %H:%M} UTC"] * (not row.run.imported))


def _result(row: Result, remark: str, table: str) -> list[object]:
    link = evidence_sheet(row) or table
    limit = Cell(range_text(row, unit=True), "result")
    return [_number(row.item, link), describe(row), result_cell(row, row.worst), limit, remark]


def _number(item: str, link: str) -> Cell:
    return Cell(item, "result", link=link)


def missing(judgement: Judgement, item: str) -> str:
    """Why an item is incomplete, in few words."""
    rows = [
        row
        for row in judgement.results
        if row.item == item and row.verdict in (Verdict.INCOMPLETE, Verdict.NOT_MEASURED)
    ]
    stated = [row for row in rows if row.quantity == "conditions" and row.verdict == Verdict.INCOMPLETE]
    stated += [
        row
        for row in judgement.results
        if row.id == "1.conditions" and row.verdict == Verdict.INCOMPLETE and item in "2345678"
    ]
    if stated and any(row.verdict == Verdict.INCOMPLETE for row in rows):
        rows = [
            row
            for row in rows
            if row.verdict == Verdict.NOT_MEASURED or (row.min is None and row.comment and row not in stated)
        ]
    absent = [row for row in rows if row.verdict == Verdict.NOT_MEASURED]
    places = dict.fromkeys(row.condition or "" for row in absent)
    lacking = (
        [f"at {CONDITIONS[c]}" for c in places] if absent and all(places) else [label_of(row).lower() for row in absent]
    )
    reasons = [row.comment for row in stated]
    reasons += [
        f"{label_of(row).lower()}: {row.comment or 'no result'}" for row in rows if row.verdict == Verdict.INCOMPLETE
    ]
    reasons += [f"not measured: {'; '.join(dict.fromkeys(lacking))}"] * bool(lacking)
    return "; ".join(dict.fromkeys(reasons))[:600]


def smallest_margins(judgement: Judgement) -> list[Result]:
    """Ranked by margin over uncertainty, and each quantity once."""
    rows = [
        row
        for row in judgement.results
        if row.verdict in (Verdict.PASS, Verdict.INCOMPLETE) and row.uncertainty and row.margin is not None
    ]
    smallest: dict[str, Result] = {}
    for row in sorted(rows, key=lambda row: (row.margin or 0) / (row.uncertainty or 1)):
        smallest.setdefault(row.quantity, row)
    return list(smallest.values())[:_MOST_MARGINS]


def margin_text(row: Result) -> str:
    def size(value: float | None) -> str:
        return f"{value:.0f}" if row.unit == "Hz" else shown(row.quantity, value or 0)

    return (
        f"margin {size(row.margin)} {row.unit.replace('dBm', 'dB')}".strip()
        + f", uncertainty {size(row.uncertainty)}"
        + ": marginal" * row.marginal
    )


def _agree(run: RunRecord) -> bool:
    return not ((run.bursts["meter_dbm"] - run.bursts["analyzer_dbm"]).abs() > AGREEMENT["power_dbm"][1]).any()


def cautions(judgement: Judgement) -> list[str]:
    """What the verdicts alone would hide."""
    found, edition = (
        [note_text(note) for note in judgement.added.notes if note.deviation],
        judgement.requirements.edition,
    )
    if heading := judgement.requirements.table.heading:
        found.append(heading.caveat)
    if amendments := judgement.added.amendments:
        keys = ", ".join(dict.fromkeys(change.key for one in amendments for change in one.changes))
        effect = "Verdicts changed" if any(one.verdicts for one in amendments) else "No verdict changed"
        found.append(f"Amended after the runs: {keys}. {effect}: see {SHEET}.")
    if earlier := [i for i in judgement.items if any(map(judgement.is_earlier_state, judgement.runs_of(i)))]:
        found.append(f"Tested in an earlier modification state: item {', '.join(earlier)}.")
    for run in judgement.runs:
        if failed := [f"{describe(row)} (item {row.item})" for row in judgement.set_aside if row.run is run]:
            found.append(f"Run {run.name} is replaced by another, but it failed: {'; '.join(failed[:_MOST_FAILURES])}.")
        if run.unproven and run.name in judgement.used:
            scales = " and ".join(run.unproven)
            found.append(f"Run {run.name} is pre-compliance: its rack had no traceable scale of {scales}.")
        for entry in run.events(EventCode.DISAGREEMENT) * (run.name in judgement.used):
            if run.loss_amended and " dB " in entry.text and _agree(run):
                continue
            found.append(f"Check the rack: in {run.name}, {entry.text}.")
        pauses = len(run.events(EventCode.REALIGNMENT))
        if run.name in judgement.used and (pauses or run.events(EventCode.UNALIGNED)):
            count = run.bursts["loss_codes"].str.contains(LossCode.ALIGNMENT_EXPIRED, na=False).sum()
            mended = f"; {pauses} pause(s) to renew it were not watched" if pauses else ", and could not be renewed"
            found.append(f"In {run.name}, {WORDING[LossCode.ALIGNMENT_EXPIRED]} on {count} burst(s){mended}.")
    used = [run for run in judgement.runs if run.name in judgement.used]
    flagged = [text for run in used if run.rack for text in flags(run.rack, run.equipment, run.utc(0))]
    found += [f"Check the rack: {text}." for text in dict.fromkeys(flagged)]
    found += [f"Run {name} is left out: {why}." for name, why in judgement.claim.left_out.items()]
    older = [run for run in judgement.claim.runs if run.predates and run.name in judgement.used]
    if older:
        checks = dict.fromkeys(check for run in older for check in run.predates)
        names = ", ".join(run.name for run in older)
        found.append(f"Made by an earlier release: {names}. These runs predate the checks of {'; '.join(checks)}.")
    if edition.name not in built_in():
        omitted = f" It leaves out the rows {', '.join(f'{start}*' for start in edition.omit)}." * bool(edition.omit)
        found.append(f"Judged by the laboratory's own limit file, {edition.name}.{omitted}")
    return found


def particulars(judgement: Judgement) -> list[tuple[str, str]]:
    runs, requirements = judgement.claim.runs, judgement.requirements
    beacon, edition, temperatures = requirements.beacon, requirements.edition, requirements.temperatures
    measured = [run for run in runs if not run.imported]
    models = {unit.model for run in measured for unit in run.equipment.values()}
    blind_s = [run.blind_s[1] for run in measured if run.blind_s]
    number, issue = (units.stated(judgement, key) for key in ("report_number", "report_issue"))
    found = [
        ("Report", ", ".join(filter(None, (number, issue and f"issue {issue}")))),
        ("Customer", units.stated(judgement, "customer")),
        ("Beacon", f"{beacon.kind_text} {beacon.model}, made by {beacon.manufacturer}"),
        (
            f"Serial number; {len(beacon.hex_id)}-hex ID",
            "; ".join(", ".join(dict.fromkeys(getattr(r.beacon, k) for r in runs)) for k in ("serial", "hex_id")),
        ),
        (
            "Declared",
            f"class {beacon.temperature_class} ({temperatures.tmin_c:+g} to {temperatures.tmax_c:+g} °C), "
            f"{beacon.frequency_mhz:.3f} MHz, {beacon.lifetime_h:g} h, {beacon.coding.protocol}",
        ),
        ("Limit set", f"{edition.name}: {edition.title}"),
        ("Laboratory", ", ".join(filter(None, dict.fromkeys(r.rack.laboratory for r in runs if r.rack)))),
        ("Rack", ", ".join(sorted(models)) or "none: all results are imported"),
        ("Dates of test", f"{units.dates_of(measured)} (UTC)" if measured else ""),
        (
            "Runs",
            f"{len(judgement.used)} used of {len(judgement.runs)}; {len(runs) - len(measured)} imported; "
            f"{len(judgement.gaps)} gap(s)"
            + (f"; blind for up to {max(blind_s):.2f} s after a usual burst" if blind_s else ""),
        ),
    ]
    return [(name, text) for name, text in found if text]


def _units(sheet: Sheet, judgement: Judgement) -> None:
    rows = []
    for own in units.by_unit([run for run in judgement.claim.runs if run.procedure != "declarations"]):
        items = [item for item in judgement.items if set(own) & set(judgement.runs_of(item))]
        unit = f"{own[0].beacon.serial}, in state {units.state_of(own[0], judgement)}"
        rows.append((unit, units.dates_of(own), ", ".join(items) or "none that counts"))
    if rows:
        sheet.say("Units", "heading")
        sheet.table(("Serial number, and modification state", "Dates (UTC)", "Items"), rows, (2, 2, 1))


def summary(judgement: Judgement) -> Sheet:
    kind = "pre-compliance" if judgement.pre_compliance else "type-approval"
    heading, table = judgement.requirements.table.heading, main_table(judgement)
    sheet = Sheet("Summary", heading.title if heading else f"406 MHz beacon {kind} test report", (6, 44, 15, 24, 44))
    counts = {
        verdict: [i for i, v in judgement.items.items() if v == verdict]
        for verdict in dict.fromkeys(judgement.items.values())
    }
    tally = "; ".join(f"{verdict}: {', '.join(items)}" for verdict, items in sorted(counts.items()))
    style = {Verdict.PASS: "verdict", Verdict.FAIL: "verdict fail"}.get(judgement.verdict, "verdict doubt")
    sheet.say(f"Overall verdict: {judgement.verdict.upper()}", style)
    sheet.say(f"Items, by verdict. {tally}")
    for text in cautions(judgement):
        sheet.say(text, "doubt" if text.startswith("Deviation") else "text")

    failed = [row for row in judgement.results if row.verdict == Verdict.FAIL]
    sheet.say("What failed" if failed else "Nothing failed", "heading")
    if failed:
        rows = [
            _result(row, "; ".join(filter(None, (when(row), row.comment))), table) for row in failed[:_MOST_FAILURES]
        ]
        sheet.table(("Item", "Parameter", "Result", "Range", "When, and how"), rows)
        if len(failed) > _MOST_FAILURES:
            sheet.say(f"{len(failed) - _MOST_FAILURES} more rows fail: see {table}.")
    if margins := smallest_margins(judgement):
        sheet.say("Smallest margins", "heading")
        sheet.table(
            ("Item", "Parameter", "Result", "Range", "Margin"),
            [_result(row, margin_text(row), table) for row in margins],
        )
    if narrow := dict.fromkeys(
        row.label.lower() for row in judgement.results if row.too_narrow and row.min is not None
    ):
        sheet.say(
            f"For {', '.join(narrow)}, only a facility's allowance is known, and it is wider than any margin can be. "
            "So such a result is called marginal only within a quarter of the range from a limit; t007 verify "
            "measures the rack's own error.",
            "note",
        )

    sheet.say("Items, and what is missing", "heading")
    items = []
    for item, verdict in judgement.items.items():
        links = [evidence_sheet(row) for row in judgement.results if row.item == item and evidence_sheet(row)]
        link, title = max(links, key=links.count, default=table), judgement.title_of(item)
        remarks = [missing(judgement, item) if verdict == Verdict.INCOMPLETE else ""]
        remarks += [f"Deviation: {note.text}" for note in judgement.added.notes if note.deviation and note.item == item]
        if any(map(judgement.is_earlier_state, judgement.runs_of(item))):
            remarks.append(f"Tested in {units.EARLIER}")
        items.append([_number(item, link), title, verdict_cell(verdict, link), "\n".join(filter(None, remarks))])
    sheet.table(("Item", "Test", "Verdict", "Missing, and remarks"), items, (1, 1, 1, 2))
    _units(sheet, judgement)
    sheet.say("Particulars", "heading")
    sheet.table((), particulars(judgement), (2, 3))
    sheet.say(DECISION_RULE, "note")
    sign(sheet, (2, 2, 1), signatories(judgement))
    return sheet
