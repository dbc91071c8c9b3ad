"""The sheet to sign, of a rack's verification."""

from bench.inputs.verification import Checked, Verification
from bench.reference.cases import CASES, NOMINAL_DBM
from bench.report.document import Cell, Document, Sheet, rounded
from bench.report.tables import sign
from bench.standards.words import spelt

HEADER = ("Quantity", "Read by", "Unit", "Error", "Scatter", "Allowance", "Result")


def line_of(check: Checked) -> tuple[str, ...]:
    error = "" if check.error is None else rounded(check.error, "+")
    scatter = "" if check.scatter is None else rounded(check.scatter)
    result = "OUT" if check.out else "within" if check.judged else "not judged"
    return (check.label, spelt(check.role), check.unit, error, scatter, rounded(check.allowance), result)


def causes(verification: Verification) -> list[str]:
    named: dict[str, list[str]] = {}
    for check in verification.out:
        named.setdefault(check.cause, []).append(f"{check.label.lower()} ({check.role})")
    return [f"OUT: {', '.join(names)}. Likely cause: {cause}." for cause, names in named.items()]


def particulars(found: Verification) -> list[tuple[str, str]]:
    floor = "over the limit before the burst" if found.noise_floor_dbm is None else f"{found.noise_floor_dbm:.1f} dBm"
    weaker_db = NOMINAL_DBM - found.level_dbm
    level = f"{found.level_dbm:g} dBm at the beacon's terminal, on {found.channel_mhz:.3f} MHz"
    if weaker_db > 3:
        level += f". That is {weaker_db:g} dB under a beacon, so the instruments worked at other levels than in a run"
    remarks = "; ".join(f"{text} ({count} bursts)" for text, count in found.remarks.items())
    return [
        ("Made", f"{found.made_utc:%Y-%m-%d %H:%M} UTC, by t007-bench {found.software}, on {found.bursts} bursts"),
        ("Generator", level),
        *((spelt(role), f"{text}; path loss {found.losses_db[role]:g} dB") for role, text in found.instruments.items()),
        ("Blind time after a burst", "unknown" if found.blind_s is None else f"{found.blind_s:.2f} s"),
        ("Noise floor", f"{floor}, with a nominal burst as {NOMINAL_DBM:g} dBm"),
        ("Noted", remarks or "nothing"),
    ]


def verification_document(found: Verification) -> Document:
    sheet = Sheet("Verification", "Verification of a 406 MHz test rack", (30, 16, 8, 13, 13, 13, 14))
    style = "verdict fail" if found.out else "verdict" if found.result == "verified" else "verdict doubt"
    sheet.say(f"The rack is {found.result}", style)
    for text in causes(found):
        sheet.say(text)
    rows = []
    for check in found.checks:
        label, role, *figures, result = line_of(check)
        style = "fail" if check.out else "result" if check.judged else "doubt"
        rows.append([label, role, *(Cell(text, "result") for text in figures), Cell(result, style)])
    sheet.table(HEADER, rows)
    sheet.say(
        f"The error is the mean of reading less truth, in the worst of {len(CASES)} cases. The scatter is one standard "
        "deviation. Each must lie within the allowance of a test facility (C/S T.008, recalled). The generator's own "
        "level, and a reference that it shares with the rack, are taken as true. What is not judged, this rack has no "
        "scale for, or its noise hides: a run on it leaves that row incomplete.",
        "note",
    )
    sheet.table((), particulars(found), (1, 6))
    sign(sheet, (2, 2, 3), ("", ""))
    banners = ["SIMULATED: this is no evidence of any rack."] if found.simulated else []
    if found.unproven:
        banners.append(f"PRE-COMPLIANCE: the rack has no traceable scale of {' or '.join(found.unproven)}.")
    return Document(found.laboratory or "The laboratory is not named", " ".join(banners), [sheet])
