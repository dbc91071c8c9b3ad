"""The sheet to sign, of a rack's verification."""

from bench.inputs.verification import Checked, Verification
from bench.reference.cases import CASES, NOMINAL_DBM
from bench.report.cells import Cell, Style
from bench.report.document import Caveat, Document, Sheet
from bench.report.tables import sign
from bench.report.wording import rounded
from bench.standards.words import spelt

HEADER = ("Quantity", "Read by", "Unit", "Error", "Scatter", "Allowed error", "Result")


def _outcome(check: Checked) -> Cell:
    if check.out:
        return Cell("OUT", Style.FAIL)
    if check.judged:
        return Cell("within", Style.RESULT)
    return Cell("not judged", Style.CAUTION)


def _figure(value: float | None, sign: str = "") -> str:
    if value is None:
        return ""
    return rounded(value, sign)


def line_of(check: Checked) -> tuple[str, ...]:
    """Returns the texts that stand under `HEADER`."""
    figures = (_figure(check.error, "+"), _figure(check.scatter), _figure(check.allowance))
    return (check.label, spelt(check.role), check.unit, *figures, _outcome(check).text)


def causes(verification: Verification) -> list[str]:
    """Returns a line for each likely cause of readings that are out."""
    named: dict[str, list[str]] = {}
    for check in verification.out:
        named.setdefault(check.cause, []).append(f"{check.label.lower()} ({check.role})")
    return [f"OUT: {', '.join(names)}. Likely cause: {cause}." for cause, names in named.items()]


def particulars(found: Verification) -> list[tuple[str, str]]:
    floor = "over the limit before the burst"
    if found.noise_floor_dbm is not None:
        floor = f"{found.noise_floor_dbm:.1f} dBm"
    dead_time = "unknown"
    if found.blind_s is not None:
        dead_time = f"{found.blind_s:.2f} s"
    weaker_db = NOMINAL_DBM - found.level_dbm
    level = f"{found.level_dbm:g} dBm at the beacon's terminal, on {found.channel_mhz:.3f} MHz"
    if weaker_db > 3:
        level += f". That is {weaker_db:g} dB under a beacon, so the instruments worked at other levels than in a run"
    remarks = "; ".join(f"{text} ({count} bursts)" for text, count in found.remarks.items())
    return [
        ("Made", f"{found.made_utc:%Y-%m-%d %H:%M} UTC, by t007-bench {found.software}, on {found.bursts} bursts"),
        ("Generator", level),
        *((spelt(role), f"{text}; path loss {found.losses_db[role]:g} dB") for role, text in found.instruments.items()),
        ("Dead time after a burst", dead_time),
        ("Noise floor", f"{floor}, with a nominal burst as {NOMINAL_DBM:g} dBm"),
        ("Noted", remarks or "nothing"),
    ]


def _overall_style(found: Verification) -> Style:
    if found.out:
        return Style.OVERALL_FAIL
    if all(check.judged for check in found.checks):
        return Style.OVERALL_PASS
    return Style.OVERALL_INCOMPLETE


def verification_document(found: Verification) -> Document:
    sheet = Sheet("Verification", "Verification of a 406 MHz test rack", (30, 16, 8, 13, 13, 13, 14))
    sheet.say(f"The rack is {found.result}", _overall_style(found))
    for text in causes(found):
        sheet.say(text)
    rows = []
    for check in found.checks:
        label, role, *figures, _ = line_of(check)
        rows.append([label, role, *(Cell(text, Style.RESULT) for text in figures), _outcome(check)])
    sheet.table(HEADER, rows)
    sheet.say(
        f"The error is the mean of the reading minus the true value, in the worst of {len(CASES)} cases. "
        "The scatter is one standard deviation. Each must be within the error that a test facility may have "
        "(C/S T.008, unconfirmed). The generator's own level is taken as true, and so is a reference that it shares "
        "with the rack. A quantity is not judged if this rack has no scale for it, or if its noise hides it. "
        "A run on this rack then leaves that row incomplete.",
        Style.NOTE,
    )
    sheet.table((), particulars(found), (1, 6))
    sign(sheet, (2, 2, 3), ("", ""))
    caveats = {}
    if found.simulated:
        caveats[Caveat.SIMULATED] = "this is no evidence of any rack."
    if found.unproven:
        caveats[Caveat.PRE_COMPLIANCE] = f"the rack has no traceable scale of {' or '.join(found.unproven)}."
    return Document(found.laboratory or "The laboratory is not named", caveats, [sheet])
