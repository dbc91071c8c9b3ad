"""The places that the navigation input is given, and getting a fix on one."""

from bench import Run

Position = tuple[float, float]
PLACE_A = (26.051111, -80.168889)
PLACE_B = (26.226667, -80.188889)  # 19.6 km from A


def _degrees(whole: str, minutes: str, seconds: str, hemisphere: str) -> float:
    size = int(whole) + int(minutes) / 60 + int(seconds) / 3600
    if hemisphere in "SW":
        return -size
    return size


def _place(text: str) -> Position:
    words = text.split()
    return _degrees(*words[:4]), _degrees(*words[4:])


# T.007 Annex D. The inputs are unconfirmed; they give the bits that a passing beacon sent.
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
    """Returns the position of each script, for this family of protocols."""
    texts = dict(_SCRIPTS)
    if family in _OWN_SCRIPT_5:
        texts[5] = _OWN_SCRIPT_5[family]
    return {number: _place(text) for number, text in texts.items()}


def await_position(run: Run, name: str) -> None:
    """Measures until a burst has a position, or until the time that is allowed for a fix has passed."""
    limit_s = run.requirements.limits.get("acquisition_s", run.edition.limits["internal_acquisition_s"]).max or 0
    run.measure(name, limit_s + run.edition["missed_burst_s"], awaiting="position")


def fix(run: Run, name: str, position: Position) -> None:
    """Goes from a cold start to the first burst with a position. The beacon stays on."""
    run.navigate(f"{name}: input", position)
    run.switch_on(f"{name}: on")
    await_position(run, name)
