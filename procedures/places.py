"""The places that the navigation input is given, and getting a fix on one."""

from bench import Run

Position = tuple[float, float]
PLACE_A, PLACE_B = (26.051111, -80.168889), (26.226667, -80.188889)  # 19.6 km apart


def _place(text: str) -> Position:
    def degrees(whole: str, minutes: str, seconds: str, hemisphere: str) -> float:
        return (int(whole) + int(minutes) / 60 + int(seconds) / 3600) * (-1 if hemisphere in "SW" else 1)

    return degrees(*text.split()[:4]), degrees(*text.split()[4:])


# T.007 Annex D. The inputs are recalled; they give the bits that a passing beacon sent.
_SCRIPTS = {
    2: "0 0 59 S 0 0 57 W",
    3: "0 0 53 N 0 0 51 E",
    4: "0 11 10 N 179 47 7 E",
    5: "0 34 55 N 179 35 59 E",
    6: "0 11 3 S 179 46 0 W",
    7: "89 15 8 S 89 0 1 E",
    8: "89 16 10 S 89 0 1 W",
    9: "89 59 4 N 179 59 54 W",
    10: "89 57 59 N 179 59 24 E",
    11: "36 30 0 S 138 29 59 W",
}
_OWN_SCRIPT_5 = {"national": "0 10 56 N 179 51 0 E", "rls": "1 10 56 N 178 51 0 E"}


def scripts(family: str) -> dict[int, Position]:
    return {number: _place(text) for number, text in (_SCRIPTS | {5: _OWN_SCRIPT_5.get(family, _SCRIPTS[5])}).items()}


def await_position(run: Run, name: str) -> None:
    limit_s = run.requirements.limits.get("acquisition_s", run.edition.limits["internal_acquisition_s"]).max or 0
    run.measure(name, limit_s + run.edition["missed_burst_s"], awaiting="position")


def fix(run: Run, name: str, position: Position) -> None:
    """From a cold start to the first burst with a position. The beacon stays on."""
    run.navigate(f"{name}: input", position)
    run.switch_on(f"{name}: on")
    await_position(run, name)
