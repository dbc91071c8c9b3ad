"""Which of the bench's columns each header of a user's table names, and in which unit."""

import re
from collections.abc import Callable, Mapping, Sequence

from bench.errors import InputError, suggest
from bench.inputs.cells import Cell
from bench.inputs.columns import UNITS, Column, match_header, slug, unit_in
from bench.inputs.grid import HEADER_WITHIN, MOST_COLUMNS, Line

Match = tuple[Column, str | None]  # the column that a header names, and the unit if it states one
_CAMPBELL_UNITS = ("ts", "rn")  # of its time stamp and its record number
_CAMPBELL_PROCESSING = {"smp", "avg", "min", "max", "tot", "std"}


def rename_key(header: str) -> str:
    return slug(header) or header


def _unit_after_renaming(header: str, ours: str, column: Column, named_unit: str | None) -> str | None:
    """The unit that the file's header states holds. One that --column adds to a name must agree with it."""
    stated = unit_in(header, column.unit)
    if stated is None or not column.unit:
        return named_unit
    unit, is_sure = stated
    units = UNITS[column.unit]
    names_a_unit = named_unit is not None and slug(ours) != column.name
    if not is_sure and (names_a_unit or unit not in units):
        return named_unit
    agrees = unit in units and named_unit in units and units[unit](2.0) == units[named_unit or ""](2.0)
    if agrees or (is_sure and not names_a_unit):
        return unit
    stem = column.stems[-1]
    raise InputError(
        f"--column: '{header}' seems to be in {unit}, and {ours} is not. "
        f"Say which holds by a name such as {stem}_{unit}, or correct the header"
    )


class HeaderMatcher:
    """Finds the bench's columns among a file's headers."""

    def __init__(
        self, columns: Sequence[Column], renames: Mapping[str, str], extra: Callable[[str], Column | None]
    ) -> None:
        self.columns = columns
        self.extra = extra
        self.renames = {rename_key(theirs): ours for theirs, ours in renames.items()}
        for ours in renames.values():
            if not match_header(ours, columns):
                known = [column.name for column in columns]
                raise InputError(f"--column: no column '{ours}' here; {suggest(ours, known)}")

    def renamed_by(self, header: str) -> str | None:
        """Returns the key of the --column that names a header. It may leave the header's unit out."""
        without_unit = re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", header)
        return next((key for key in map(rename_key, (header, without_unit)) if key in self.renames), None)

    def match(self, cell: Cell) -> Match | None:
        header = "" if cell is None else str(cell)[:200]
        found = self._match(header)
        if found and found[0].has_mixed_units and re.search(r"[(\[]", header):
            raise InputError(
                f"the header '{header}' states a unit, but each row's quantity names its own. Convert them"
            )
        return found

    def _match(self, header: str) -> Match | None:
        if key := self.renamed_by(header):
            ours = self.renames[key]
            named = match_header(ours, self.columns)
            assert named
            return named[0], _unit_after_renaming(header, ours, *named)
        if extra := self.extra(header):
            return extra, None
        return match_header(header, self.columns)

    def score(self, row: list[Cell]) -> int:
        """Returns how many known columns a row names. At least one name must have letters, or it is a row of data."""
        matched = [cell for cell in row[:MOST_COLUMNS] if self.match(cell)]
        for cell in matched:
            if isinstance(cell, str) and any(map(str.isalpha, cell)):
                return len(matched)
        return 0

    def scores(self, lines: list[Line]) -> list[int]:
        """Returns the score of each line that is near enough to the top to be the header."""
        return [self.score(row) for _, row in lines[:HEADER_WITHIN]]

    def best_score(self, lines: list[Line]) -> int:
        return max(self.scores(lines), default=0)


def _holds_only(words: set[str], lines: list[Line]) -> bool:
    """Returns whether there is a first line, and it holds some of these words and nothing else."""
    given = {slug(str(cell)) for _, row in lines[:1] for cell in row if cell is not None}
    return bool(given) and given <= words


def with_units(header: list[Cell], below: list[Line]) -> tuple[list[Cell], list[Line]]:
    """Returns the header with the units of a row below it added in brackets, and the lines that are left."""
    names = list(header)
    if _holds_only({"utc", *_CAMPBELL_UNITS}.union(*UNITS.values()), below):
        for index, unit in enumerate(below[0][1][: len(header)]):
            if unit:
                names[index] = f"{header[index]} ({str(unit).strip('()[]')})"
        below = below[1:]
    if _holds_only(_CAMPBELL_PROCESSING, below):
        below = below[1:]
    return names, below
