"""The first sheet: the verdict, what failed and when, what is missing, the smallest margins."""

from bench.editions.edition import built_in
from bench.families.family import CONDITIONS
from bench.record.rows import UNALIGNED
from bench.report.document import Cell, Sheet, shown
from bench.report.tables import (
    DECISION_RULE,
    evidence_sheet,
    label_of,
    range_text,
    result_cell,
    sign,
    verdict_cell,
)
from bench.rules.uncertainty import flags
from bench.verdict.judgement import Judgement
from bench.verdict.rows import FAIL, INCOMPLETE, NOT_MEASURED, PASS, Row

_MOST_FAILURES, _MOST_MARGINS = 20, 5


def describe(row: Row) -> str:
    return label_of(row) + (f", at {CONDITIONS[row.condition]}" if row.condition else "")


def when(row: Row) -> str:
    if row.run is None or row.failed_s is None:
        return ""
    starts = [commanded.on_s for run_s, commanded in row.run.commanded if run_s <= row.failed_s]
    on_s = 0 if row.run.imported else starts[-1] if starts else None
    hours = [] if on_s is None else [f"{(row.failed_s - on_s) / 3600:.2f} h after switch-on"]
    return ", ".join(hours + [f"{row.run.utc(row.failed_s):%Y-%m-%d %H:%M} UTC"] * (not row.run.imported))


def _result(row: Row, remark: str) -> list[object]:
    link = evidence_sheet(row) or "Table F.1"
    limit = Cell(range_text(row, unit=True), "result")
    return [_number(row.item, link), describe(row), result_cell(row, row.worst), limit, remark]


def _number(item: str, link: str) -> Cell:
    return Cell(item, "result", link=link)


def missing(judgement: Judgement, item: str) -> str:
    """Why an item is incomplete, in few words."""
    rows = [row for row in judgement.rows if row.item == item and row.verdict in (INCOMPLETE, NOT_MEASURED)]
    stated = [row for row in rows if row.quantity == "conditions" and row.verdict == INCOMPLETE]
    stated += [
        row for row in judgement.rows if row.id == "1.conditions" and row.verdict == INCOMPLETE and item in "2345678"
    ]
    if stated and any(row.verdict == INCOMPLETE for row in rows):
        rows = [
            row
            for row in rows
            if row.verdict == NOT_MEASURED or (row.min is None and row.comment and row not in stated)
        ]
    absent = [row for row in rows if row.verdict == NOT_MEASURED]
    places = dict.fromkeys(row.condition or "" for row in absent)
    lacking = (
        [f"at {CONDITIONS[c]}" for c in places] if absent and all(places) else [label_of(row).lower() for row in absent]
    )
    reasons = [row.comment for row in stated]
    reasons += [f"{label_of(row).lower()}: {row.comment or 'no result'}" for row in rows if row.verdict == INCOMPLETE]
    reasons += [f"not measured: {'; '.join(dict.fromkeys(lacking))}"] * bool(lacking)
    return "; ".join(dict.fromkeys(reasons))[:600]


def smallest_margins(judgement: Judgement) -> list[Row]:
    """Ranked by margin over uncertainty, and each quantity once."""
    rows = [
        row
        for row in judgement.rows
        if row.verdict in (PASS, INCOMPLETE) and row.uncertainty and row.margin is not None
    ]
    smallest: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: (row.margin or 0) / (row.uncertainty or 1)):
        smallest.setdefault(row.quantity, row)
    return list(smallest.values())[:_MOST_MARGINS]


def margin_text(row: Row) -> str:
    def size(value: float | None) -> str:
        return f"{value:.0f}" if row.unit == "Hz" else shown(row.quantity, value or 0)

    return (
        f"margin {size(row.margin)} {row.unit.replace('dBm', 'dB')}".strip()
        + f", uncertainty {size(row.uncertainty)}"
        + ": marginal" * row.marginal
    )


def cautions(judgement: Judgement) -> list[str]:
    """What the verdicts alone would hide."""
    found, edition = [], judgement.requirements.edition
    for run in judgement.runs:
        if failed := [f"{describe(row)} (item {row.item})" for row in judgement.set_aside if row.run is run]:
            found.append(f"Run {run.name} is replaced by another, but it failed: {'; '.join(failed[:_MOST_FAILURES])}.")
        if run.unproven and run.name in judgement.findings.used:
            scales = " and ".join(run.unproven)
            found.append(f"Run {run.name} is pre-compliance: its rack had no traceable scale of {scales}.")
        for entry in run.events("disagreement") * (run.name in judgement.findings.used):
            found.append(f"Check the rack: in {run.name}, {entry.text}.")
        pauses = len(run.events("realignment"))
        if run.name in judgement.findings.used and (pauses or run.events("unaligned")):
            count = run.bursts["notes"].str.contains(UNALIGNED, na=False).sum()
            mended = f"; {pauses} pause(s) to renew it were not watched" if pauses else ", and could not be renewed"
            found.append(f"In {run.name}, {UNALIGNED} on {count} burst(s){mended}.")
    used = [run for run in judgement.runs if run.name in judgement.findings.used]
    flagged = [text for run in used if run.rack for text in flags(run.rack, run.equipment, run.utc(0))]
    found += [f"Check the rack: {text}." for text in dict.fromkeys(flagged)]
    found += [f"Run {name} is left out: {why}." for name, why in judgement.claim.left_out.items()]
    older = [run for run in judgement.claim.runs if run.predates and run.name in judgement.findings.used]
    if older:
        checks = dict.fromkeys(check for run in older for check in run.predates)
        names = ", ".join(run.name for run in older)
        found.append(f"Made by an earlier release: {names}. These runs predate the checks of {'; '.join(checks)}.")
    if edition.name not in built_in():
        omitted = f" It leaves out the rows {', '.join(f'{start}*' for start in edition.omit)}." * bool(edition.omit)
        found.append(f"Judged by the laboratory's own limit file, {edition.name}.{omitted}")
    return found


def _particulars(judgement: Judgement) -> list[tuple[str, str]]:
    runs, requirements = judgement.claim.runs, judgement.requirements
    beacon, edition, temperatures = requirements.beacon, requirements.edition, requirements.temperatures
    measured = [run for run in runs if not run.imported]
    racks = [run.rack for run in measured if run.rack]
    models = {unit.model for run in measured for unit in run.equipment.values()}
    blind_s = [run.blind_s[1] for run in measured if run.blind_s]
    dates = (
        f"{measured[0].utc(0):%Y-%m-%d} to {measured[-1].utc(measured[-1].last_s):%Y-%m-%d} (UTC)" if measured else ""
    )
    return [
        ("Beacon", f"{beacon.kind.upper()} {beacon.model}, made by {beacon.manufacturer}"),
        (
            "Serial number; 15-hex ID",
            "; ".join(", ".join(dict.fromkeys(getattr(r.beacon, k) for r in runs)) for k in ("serial", "hex_id")),
        ),
        (
            "Declared",
            f"class {beacon.temperature_class} ({temperatures.tmin_c:+g} to {temperatures.tmax_c:+g} °C), "
            f"{beacon.frequency_mhz:.3f} MHz, {beacon.lifetime_h:g} h, {beacon.coding.protocol}",
        ),
        ("Limit set", f"{edition.name}: {edition.title}"),
        ("Laboratory", ", ".join(dict.fromkeys(rack.laboratory for rack in racks))),
        ("Rack", ", ".join(sorted(models)) or "none: all results are imported"),
        ("Dates of test", dates),
        (
            "Runs",
            f"{len(judgement.findings.used)} used of {len(judgement.runs)}; {len(runs) - len(measured)} imported; "
            f"{len(judgement.gaps)} gap(s)"
            + (f"; blind for up to {max(blind_s):.2f} s after a usual burst" if blind_s else ""),
        ),
    ]


def summary(judgement: Judgement) -> Sheet:
    kind = "pre-compliance" if judgement.pre_compliance else "type-approval"
    sheet = Sheet("Summary", f"406 MHz beacon {kind} test report", (6, 44, 15, 24, 44))
    counts = {
        verdict: [i for i, v in judgement.items.items() if v == verdict]
        for verdict in dict.fromkeys(judgement.items.values())
    }
    tally = "; ".join(f"{verdict}: {', '.join(items)}" for verdict, items in sorted(counts.items()))
    style = {PASS: "verdict", FAIL: "verdict fail"}.get(judgement.verdict, "verdict doubt")
    sheet.say(f"Overall verdict: {judgement.verdict.upper()}", style)
    sheet.say(f"Items, by verdict. {tally}")
    failed = [row for row in judgement.rows if row.verdict == FAIL]
    sheet.say("What failed" if failed else "Nothing failed", "heading")
    if failed:
        rows = [_result(row, "; ".join(filter(None, (when(row), row.comment)))) for row in failed[:_MOST_FAILURES]]
        sheet.table(("Item", "Parameter", "Result", "Range", "When, and how"), rows)
        if len(failed) > _MOST_FAILURES:
            sheet.say(f"{len(failed) - _MOST_FAILURES} more rows fail: see Table F.1.")
    for text in cautions(judgement):
        sheet.say(text)
    if margins := smallest_margins(judgement):
        sheet.say("Smallest margins", "heading")
        sheet.table(
            ("Item", "Parameter", "Result", "Range", "Margin"), [_result(row, margin_text(row)) for row in margins]
        )
    if narrow := dict.fromkeys(row.label.lower() for row in judgement.rows if row.too_narrow and row.min is not None):
        sheet.say(
            f"For {', '.join(narrow)}, only a facility's allowance is known, and it is wider than any margin can be. "
            "So no such result is called marginal; t007 verify measures the rack's own error.",
            "note",
        )

    sheet.say("Items, and what is missing", "heading")
    items = []
    for item, verdict in judgement.items.items():
        links = [evidence_sheet(row) for row in judgement.rows if row.item == item and evidence_sheet(row)]
        link, title = max(links, key=links.count, default="Table F.1"), judgement.title_of(item)
        items.append(
            [
                _number(item, link),
                title,
                verdict_cell(verdict, link),
                missing(judgement, item) if verdict == INCOMPLETE else "",
            ]
        )
    sheet.table(("Item", "Test", "Verdict", "Missing"), items, (1, 1, 1, 2))
    sheet.say("Particulars", "heading")
    sheet.table((), _particulars(judgement), (2, 3))
    sheet.say(DECISION_RULE, "note")
    sign(sheet, (2, 2, 1))
    return sheet
