"""The test equipment, and the uncertainties that were applied, with their budget."""

from bench.judging.judgement import Judgement
from bench.judging.uncertainty import Origin, Uncertainty, uncertainties
from bench.record.journal import Identity
from bench.record.stored_run import RunRecord
from bench.report.document import Cell, Sheet, rounded
from bench.standards.quantities import label_and_unit
from bench.standards.words import spelt


def _numbers(runs: list[RunRecord]) -> str:
    return ", ".join(run.name.partition("-")[0] for run in runs)


def _instruments(sheet: Sheet, runs: list[RunRecord]) -> None:
    used: dict[tuple[str | float | None, ...], list[RunRecord]] = {}
    for run in runs:
        for role, config in run.rack.instruments.items() if run.rack else ():
            unit, due = (
                run.equipment.get(role, Identity("", config.driver)),
                str(config.calibration_due or "not stated"),
            )
            used.setdefault((spelt(role), unit.maker, unit.model, unit.serial, due, config.loss_db), []).append(run)
    header = ("Role", "Maker", "Model", "Serial", "Calibration due", "Path loss, dB", "Runs")
    sheet.table(header, [(*key, _numbers(own)) for key, own in used.items()])
    spots = {one.text for run in runs for one in run.about.findings if "cannot report" in one.text}
    for role, _, text in sorted(spot.partition(":") for spot in spots):
        sheet.say(f"{spelt(role)}:{text}.", "note")


def _budget(one: Uncertainty) -> str:
    terms = ", ".join(f"{name} {rounded(value)}" for name, value in one.terms)
    return "; ".join(filter(None, (one.source, terms, one.remark)))


def equipment(judgement: Judgement) -> Sheet:
    sheet = Sheet("Equipment", "Test equipment, and the uncertainties applied", (14, 24, 22, 16, 14, 10, 34))
    requirements, runs = judgement.requirements, judgement.claim.runs
    _instruments(sheet, runs)
    alike: dict[tuple[tuple[str, Uncertainty], ...], list[RunRecord]] = {}
    for run in runs:
        found = uncertainties(requirements, run)
        alike.setdefault(tuple(found.items()), []).append(run)
    for applied, own in alike.items():
        sheet.say("Measurement uncertainty" + (f" of the runs {_numbers(own)}" if len(alike) > 1 else ""), "heading")
        rows = []
        for key, one in applied:
            label, unit = label_and_unit(key)
            rows.append((label, Cell(f"{rounded(one.value)} {unit}".strip(), "result"), _budget(one)))
        sheet.table(("Quantity", "±", "Source, and its standard uncertainties"), rows, (2, 1, 4))
        if (
            any(one.source == Origin.VERIFIED for _, one in applied)
            and own[0].rack
            and (verified := own[0].rack.verified)
        ):
            sheet.say(
                f"The verification was made on {verified.made_utc:%Y-%m-%d}. Each figure from it is twice the root sum "
                "of the squares of its terms (k = 2). The error counts as a rectangle, and what is stated as k = 2.",
                "note",
            )
    return sheet
