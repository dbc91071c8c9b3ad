"""The test equipment, and the uncertainties that were applied, with their budget."""

from dataclasses import dataclass
from datetime import date

from bench.judging.judgement import Judgement
from bench.judging.uncertainty import Origin, Uncertainty, uncertainties
from bench.record.codes import CheckCode
from bench.record.journal import Identity
from bench.record.stored_run import RunRecord
from bench.report.cells import Cell, Style
from bench.report.document import Sheet
from bench.report.units import number_of
from bench.report.wording import distinct, listed, rounded
from bench.standards.quantities import label_and_unit
from bench.standards.words import spelt
from bench.steps import AwaitAmbient, Current, Homer, Navigate, Point, Ramp, Reply, Soak, Spectrum, StepTemperature

_OF_TEMPERATURE = (Soak, StepTemperature, Ramp)
_USED_BY: dict[str, tuple[type, ...]] = {
    "turntable": (Point,),
    "mast": (Point,),
    "gnss": (Navigate, Reply),
    "ammeter": (Current,),
    "chamber": _OF_TEMPERATURE,
    "thermometer": (*_OF_TEMPERATURE, AwaitAmbient),
    "spectrum": (Spectrum, Homer, Point),
    "mask": (Spectrum,),
}


@dataclass(frozen=True)
class Listed:
    """A line of the list of equipment."""

    name: str
    maker: str = ""
    model: str = ""
    serial: str = ""
    asset: str = ""
    calibration_due: date | None = None
    loss_db: float | None = None

    @property
    def text(self) -> str:
        return listed([self.name, listed([self.maker, self.model, self.serial, self.asset], " ")], ": ")


def _numbers(runs: list[RunRecord]) -> str:
    return ", ".join(number_of(run) for run in runs)


def _was_used(role: str, run: RunRecord) -> bool:
    """The instruments that hear the bursts serve every run. Each other one serves only some kinds of step."""
    assert run.rack
    if role == "spectrum" and "analyzer" not in run.rack.instruments:
        return True
    if role in ("counter", "power_meter") and "analyzer" in run.rack.instruments:
        return not run.steps_of(Point)
    if role not in _USED_BY:
        return True
    return any(isinstance(executed.step, _USED_BY[role]) for executed in run.steps)


def equipment_of(run: RunRecord) -> list[Listed]:
    """Returns what a run used. A serial number in the rack file takes the place of the one that was reported."""
    found = [Listed(name) for name in run.beacon.test.equipment]
    if run.rack is None:
        return found
    for role, config in run.rack.instruments.items():
        if _was_used(role, run):
            unit = run.equipment.get(role, Identity("", config.driver))
            labels = (config.serial or unit.serial, config.asset, config.calibration_due)
            found.append(Listed(spelt(role), unit.maker, unit.model, *labels, config.loss_db))
    for part in run.rack.equipment:
        if not part.procedures or run.procedure in part.procedures:
            found.append(Listed(part.name, part.maker, part.model, part.serial, part.asset, part.calibration_due))
    return found


def _add_instruments(sheet: Sheet, runs: list[RunRecord]) -> None:
    used_in: dict[Listed, list[RunRecord]] = {}
    for run in runs:
        for one in equipment_of(run):
            used_in.setdefault(one, []).append(run)
    rows = []
    for one, own in used_in.items():
        due = str(one.calibration_due or "not stated")
        rows.append((one.name, one.maker, one.model, one.serial, due, one.loss_db, _numbers(own), one.asset))
    sheet.table(("Role", "Maker", "Model", "Serial", "Calibration due", "Path loss, dB", "Runs", "Asset"), rows)


def _add_blind_spots(sheet: Sheet, runs: list[RunRecord]) -> None:
    """Adds what each instrument cannot report."""
    spots = set()
    for run in runs:
        for check in run.about.findings:
            if check.code is CheckCode.BLIND_SPOT:
                spots.add((check.role, check.text.removeprefix(check.role)))
    for role, rest in sorted(spots):
        sheet.say(f"{spelt(role)}{rest}.", Style.NOTE)


def _budget(uncertainty: Uncertainty, is_checked: bool) -> str:
    source = str(uncertainty.source)
    if uncertainty.source == Origin.ALLOWANCE and not is_checked:
        source += ", unconfirmed"
    terms = ", ".join(f"{name} {rounded(value)}" for name, value in uncertainty.terms)
    return listed([source, terms, uncertainty.remark])


def _add_uncertainties(sheet: Sheet, judgement: Judgement) -> None:
    """A quantity has one line, unless its uncertainty differs from run to run."""
    runs = judgement.claim.runs
    is_checked = bool(judgement.requirements.edition.checked_by)
    applied: dict[str, dict[Uncertainty, list[RunRecord]]] = {}
    verified_on = []
    for run in runs:
        for quantity, uncertainty in uncertainties(judgement.requirements, run).items():
            applied.setdefault(quantity, {}).setdefault(uncertainty, []).append(run)
            if uncertainty.source == Origin.VERIFIED and run.rack and run.rack.verified:
                verified_on.append(f"{run.rack.verified.made_utc:%Y-%m-%d}")
    rows = []
    for quantity, runs_by_uncertainty in applied.items():
        label, unit = label_and_unit(quantity)
        for uncertainty, own in runs_by_uncertainty.items():
            figure = Cell(f"{rounded(uncertainty.value)} {unit}".strip(), Style.RESULT)
            which = "all" if own == runs else _numbers(own)
            rows.append((label, figure, _budget(uncertainty, is_checked), which))
    sheet.say("Measurement uncertainty", Style.HEADING)
    sheet.table(("Quantity", "±", "Source, and its standard uncertainties", "Runs"), rows, (2, 1, 4, 1))
    if verified_on:
        sheet.say(
            f"The verification was made on {', '.join(distinct(verified_on))}. Each figure from it is twice the "
            "root sum of the squares of its terms (k = 2). The error counts as a rectangle, and what is stated as "
            "k = 2.",
            Style.NOTE,
        )


def equipment_sheet(judgement: Judgement) -> Sheet:
    sheet = Sheet("Equipment", "Test equipment, and the uncertainties applied", (18, 22, 22, 16, 14, 10, 20, 12))
    _add_instruments(sheet, judgement.claim.runs)
    _add_blind_spots(sheet, judgement.claim.runs)
    _add_uncertainties(sheet, judgement)
    return sheet
