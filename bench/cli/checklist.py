"""t007 limits: the unconfirmed limits, as a limit file that a laboratory checks and signs."""

import json
from pathlib import Path

from bench.cli.console import ExitStatus, say
from bench.errors import InputError
from bench.record.folder import replacing
from bench.standards.edition import Edition, Setting, Sourced, built_in
from bench.standards.families import checked_edition
from bench.standards.quantities import quantity_of
from bench.standards.words import setting_words

_HEAD = """\
# These limits and rules were not read in the standard, so the report marks them as unconfirmed.
#
# 1. Check each line against your own copy. T.007 Issue 5 Rev. 12 is current.
# 2. If a figure is wrong, correct it. The report then shows it as your laboratory's own.
# 3. If you cannot check a line, delete it. It then stays unconfirmed. The last table must be checked whole.
# 4. Fill in the three keys that start with "checked".
# 5. Name this file as `edition` in the beacon file, or give it to t007 report with --edition.

extends = {extends}
checked_by = ""       # your name
checked_on = ""       # the date
checked_against = ""  # your copy, such as "C/S T.007 Issue 5 Rev. 12"
"""


def _toml(value: object) -> str:
    """JSON writes texts, numbers and lists just as TOML does."""
    return json.dumps(value, ensure_ascii=False)


def _meaning(key: str, entry: Sourced) -> str:
    if isinstance(entry, Setting):
        return ": ".join(setting_words(key, entry.value))
    quantity = quantity_of(key.removeprefix("dt_"))
    return f"{quantity.label}, {quantity.unit}".rstrip(", ")


def _inline(entry: Sourced) -> str:
    pairs = [f"{name} = {_toml(value)}" for name, value in entry.model_dump(exclude_defaults=True).items()]
    return f"{{ {', '.join(pairs)} }}"


def _lines(edition: Edition) -> list[str]:
    lines = []
    if edition.mask.basis == "recalled":
        lines += ["", "# The spurious emission mask", f"mask = {_inline(edition.mask)}"]
    for table, entries in edition.unconfirmed().items():
        if entries:
            lines += ["", f"[{table}]"]
        for key, entry in entries.items():
            name = key if key.isidentifier() else _toml(key)
            lines += [f"# {_meaning(key, entry)}", f"{name} = {_inline(entry)}"]
    lines += ["", "# The errors that a test facility is allowed (C/S T.008)", "[uncertainty]"]
    return lines + [f"{key} = {_toml(value)}" for key, value in edition.uncertainty.items()]


def write(out: Path, edition_name: str) -> int:
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: must end in .toml")
    if out.exists():
        raise InputError(f"--out {out}: exists already, and is left as it is")
    edition = checked_edition(edition_name)
    extends = edition_name.strip()
    if extends not in built_in():
        extends = Path(extends).resolve().as_posix()
    with replacing(out) as scratch:
        scratch.write_text(_HEAD.format(extends=_toml(extends)) + "\n".join(_lines(edition)) + "\n", encoding="utf-8")
    count = sum(map(len, edition.unconfirmed().values()))
    say(f"Wrote {count} unconfirmed limits and rules to {out}. Its first lines say what to do")
    say(f"It extends the edition {edition.name}. If your beacon file names another, write it again with --edition")
    return ExitStatus.DONE
