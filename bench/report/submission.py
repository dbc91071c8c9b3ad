"""The sheets that a submission needs beside its results: the introduction, the application form, the statement."""

from bench.counting import counted
from bench.inputs.beacon import DECLARATIONS, Beacon
from bench.judging.judgement import Judgement
from bench.judging.result import Verdict
from bench.judging.scope import unexplained_states
from bench.report import units
from bench.report.cautions import deviations, own_omissions
from bench.report.cells import Style
from bench.report.document import Sheet
from bench.report.results import describe
from bench.report.summary import scope_text
from bench.report.tables import sign, signatories
from bench.report.wording import distinct, listed

_WIDTHS = (14, 30, 44, 22, 24)
_NAME_AND_TEXT = (2, 3)
_NOT_STATED = "not stated"


def _yes_or_no(value: object) -> str:
    if value:
        return "yes"
    return "no"


def _add_lines(sheet: Sheet, heading: str, lines: dict[str, str]) -> None:
    """Adds the lines that have a text, under their heading."""
    rows = [(name, text) for name, text in lines.items() if text]
    if rows:
        sheet.say(heading, Style.HEADING)
        sheet.table((), rows, _NAME_AND_TEXT)


def _add_texts(sheet: Sheet, heading: str, texts: list[str]) -> None:
    if texts:
        sheet.say(heading, Style.HEADING)
    for text in texts:
        sheet.say(text)


def _add_modifications(sheet: Sheet, judgement: Judgement) -> None:
    rows = []
    for one in judgement.requirements.beacon.modifications:
        stale = ", ".join(map(str, one.items)) or "none"
        rows.append((one.state, one.serial or "every unit", one.what, one.by, stale))
    sheet.say("Modifications", Style.HEADING)
    if rows:
        sheet.table(("State", "Unit", "What was done", "By", "Items to test again"), rows)
    else:
        sheet.say("None is recorded.")


def introduction(judgement: Judgement) -> Sheet:
    sheet = Sheet("Introduction", "Introduction", _WIDTHS)
    runs = [run for run in judgement.claim.with_damaged if run.procedure != "declarations"]
    samples = distinct(f"{run.beacon.model}, serial {run.beacon.serial}" for run in runs)
    lines = {
        "Customer": units.stated(judgement, "customer"),
        "Order": units.stated(judgement, "order") or _NOT_STATED,
        "Samples": "\n".join(samples),
        "Samples received": units.stated(judgement, "received") or _NOT_STATED,
        "Engineers": listed(distinct(map(units.engineer_of, runs)), ", "),
        "Locations": listed(distinct(run.beacon.test.location for run in runs), "\n"),
        "Standards": "\n".join(units.stated_list(judgement, "standards")) or judgement.requirements.edition.title,
        "Scope": scope_text(judgement) or "A full type approval.",
    }
    _add_lines(sheet, "The order", lines)
    _add_modifications(sheet, judgement)
    _add_texts(sheet, "Issues of this report", units.stated_list(judgement, "issues"))
    return sheet


def _characteristics(judgement: Judgement) -> dict[str, str]:
    beacon = judgement.requirements.beacon
    temperatures = judgement.requirements.temperatures
    homer = "none"
    if beacon.homer:
        homer = f"{beacon.homer_mhz:g} MHz"
    protocols = ""
    if beacon.generation == 1:
        protocols = ", ".join(beacon.all_protocols)
    return {
        "Operating frequency": f"{beacon.frequency_mhz:.3f} MHz",
        "Operating temperatures": f"{temperatures.tmin_c:+g} to {temperatures.tmax_c:+g} °C",
        "Minimum operating lifetime": f"{beacon.lifetime_h:g} h",
        "Coding protocols": protocols,
        "Return link": _yes_or_no(beacon.return_link),
        "Navigation device": beacon.position_source,
        "GNSS self-test": _yes_or_no(beacon.gnss_self_test),
        "Homer": homer,
        "Antenna": listed(["integral" if beacon.antenna.integral else "detachable", beacon.antenna.polarisation], ", "),
        "Configurations for the antenna test": ", ".join(map(str, beacon.antenna_configurations)),
        "Configurations for the satellite test": ", ".join(map(str, beacon.satellite_configurations)),
        "Hardware": units.stated(judgement, "hardware"),
        "Firmware": units.stated(judgement, "firmware"),
    }


def _battery(beacon: Beacon) -> dict[str, str]:
    pack = beacon.battery
    if pack is None:
        return {}
    return {
        "Cell chemistry": pack.chemistry,
        "Pack": pack.description,
        "Capacity": f"{pack.capacity_ah:g} Ah",
        "Shelf life of the cells": f"{counted(pack.shelf_life_years, 'year')}",
        "Replacement period": f"{counted(pack.replacement_years, 'year')}",
    }


def application_form(judgement: Judgement) -> Sheet:
    """Its figures are those that the bench has tested against."""
    sheet = Sheet("Application form", "Application form (T.007 Annex G)", _WIDTHS)
    beacon = judgement.requirements.beacon
    names = {"Manufacturer": beacon.manufacturer, "Models": ", ".join(beacon.all_models)}
    _add_lines(sheet, "Beacon", names | {"Kind": beacon.kind_text.rstrip(",")})
    _add_lines(sheet, "Characteristics", _characteristics(judgement))
    _add_lines(sheet, "Battery", _battery(beacon))
    declared = [result for result in judgement.results if result.declared and result.quantity in DECLARATIONS]
    _add_lines(sheet, "Declarations", {result.label: result.text for result in declared})
    further: dict[str, str] = {}
    for run in judgement.claim.with_damaged:
        further |= run.beacon.application
    _add_lines(sheet, "Further particulars, as the maker states them", further)
    return sheet


def _statement(judgement: Judgement) -> str:
    """Only a real pass, on a traceable rack, says that a beacon complies."""
    beacon = judgement.requirements.beacon
    subject = f"The {', '.join(beacon.all_models)} of {beacon.manufacturer}"
    items = "in every item that applies to it"
    if beacon.items:
        items = f"in those of the items {', '.join(map(str, beacon.items))} that apply to it. No other item is covered"
    if judgement.simulated:
        return "Some or all results are simulated. This report makes no statement of compliance."
    if judgement.pre_compliance:
        return "The rack was not traceable. This report makes no statement of compliance."
    if judgement.verdict == Verdict.FAIL:
        return f"{subject} does NOT comply with {judgement.requirements.edition.title}."
    if judgement.verdict != Verdict.PASS:
        return "The tests are not complete. This report makes no statement of compliance."
    edition = judgement.requirements.edition
    text = f"{subject} complies with {edition.title} {items}."
    if omitted := own_omissions(edition):
        text += f" This does not cover the rows that the limit file leaves out: {omitted}."
    if tested := distinct(run.beacon.model for item in judgement.items_in_scope for run in judgement.runs_of(item)):
        text += f" The tests were made on: {', '.join(tested)}."
    else:
        text += " This rests on declarations alone: nothing was measured."
    if states := unexplained_states(judgement.claim):
        text += f" It is not recorded what was changed for modification state {', '.join(states)}."
    return text


def statement(judgement: Judgement) -> Sheet:
    sheet = Sheet("Compliance", "Statement of compliance", _WIDTHS)
    sheet.say(_statement(judgement))
    for text in judgement.requirements.table.heading.caveats:
        sheet.say(text)
    failures = [f"Item {result.item}: {describe(result)}" for result in judgement.results if result.failed]
    _add_texts(sheet, "Non-compliances", failures or ["None was found."])
    _add_texts(sheet, "Deviations from the procedure", deviations(judgement) or ["None is recorded."])
    _add_texts(sheet, "The laboratory's clauses", units.stated_list(judgement, "clauses"))
    sign(sheet, (2, 1, 2), signatories(judgement))
    return sheet
