"""The test equipment, and the uncertainties that were applied, with their budget."""

from bench.judging.judgement import Judgement
from bench.judging.uncertainty import Origin, Uncertainty, uncertainties
from bench.record.codes import CheckCode
from bench.record.journal import Identity
from bench.record.stored_run import RunRecord
from bench.report.cells import Cell, Style
from bench.report.document import Sheet
from bench.report.units import number_of
from bench.report.wording import listed, rounded
from bench.standards.quantities import label_and_unit
from bench.standards.words import spelt

Applied = tuple[tuple[str, Uncertainty], ...]  # each quantity with its uncertainty


def _numbers(runs: list[RunRecord]) -> str:
    return ", ".join(number_of(run) for run in runs)


def _add_instruments(sheet: Sheet, runs: list[RunRecord]) -> None:
    used_in: dict[tuple[str | float | None, ...], list[RunRecord]] = {}
    for run in runs:
        if run.rack is None:
            continue
        for role, config in run.rack.instruments.items():
            unit = run.equipment.get(role, Identity("", config.driver))
            due = str(config.calibration_due or "not stated")
            line = (spelt(role), unit.maker, unit.model, unit.serial, due, config.loss_db)
            used_in.setdefault(line, []).append(run)
    header = ("Role", "Maker", "Model", "Serial", "Calibration due", "Path loss, dB", "Runs")
    sheet.table(header, [(*line, _numbers(own)) for line, own in used_in.items()])


def _add_blind_spots(sheet: Sheet, runs: list[RunRecord]) -> None:
    """Adds what each instrument cannot report."""
    spots = set()
    for run in runs:
        for check in run.about.findings:
            if check.code is CheckCode.BLIND_SPOT:
                spots.add((check.role, check.text.removeprefix(check.role)))
    for role, rest in sorted(spots):
        sheet.say(f"{spelt(role)}{rest}.", Style.NOTE)


def _budget(uncertainty: Uncertainty) -> str:
    terms = ", ".join(f"{name} {rounded(value)}" for name, value in uncertainty.terms)
    return listed([uncertainty.source, terms, uncertainty.remark])


def _add_uncertainties(sheet: Sheet, applied: Applied, run: RunRecord) -> None:
    rows = []
    for quantity, uncertainty in applied:
        label, unit = label_and_unit(quantity)
        figure = Cell(f"{rounded(uncertainty.value)} {unit}".strip(), Style.RESULT)
        rows.append((label, figure, _budget(uncertainty)))
    sheet.table(("Quantity", "±", "Source, and its standard uncertainties"), rows, (2, 1, 4))
    from_verification = any(uncertainty.source == Origin.VERIFIED for _, uncertainty in applied)
    if from_verification and run.rack and run.rack.verified:
        sheet.say(
            f"The verification was made on {run.rack.verified.made_utc:%Y-%m-%d}. Each figure from it is twice the "
            "root sum of the squares of its terms (k = 2). The error counts as a rectangle, and what is stated as "
            "k = 2.",
            Style.NOTE,
        )


def equipment_sheet(judgement: Judgement) -> Sheet:
    sheet = Sheet("Equipment", "Test equipment, and the uncertainties applied", (14, 24, 22, 16, 14, 10, 34))
    runs = judgement.claim.runs
    _add_instruments(sheet, runs)
    _add_blind_spots(sheet, runs)
    alike: dict[Applied, list[RunRecord]] = {}
    for run in runs:
        found = uncertainties(judgement.requirements, run)
        alike.setdefault(tuple(found.items()), []).append(run)
    for applied, own in alike.items():
        heading = "Measurement uncertainty"
        if len(alike) > 1:
            heading += f" of the runs {_numbers(own)}"
        sheet.say(heading, Style.HEADING)
        _add_uncertainties(sheet, applied, own[0])
    return sheet
