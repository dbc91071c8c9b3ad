"""Draws mutants of the judging code. Cosmic Ray finds the places, and makes the changes."""

import difflib
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

FOLDERS = ("bench/judging", "bench/standards")

Place = tuple[str, int, int]  # a file, a line and a column
Change = tuple[str, int]  # an operator, and which of its occurrences in the file


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    before: str  # the lines that it changes
    after: str
    source: str  # the whole file, as changed

    @property
    def key(self) -> str:
        """Names the mutant, also after other lines of its file have moved."""
        return f"{self.file}: {self.before} => {self.after}"


def _is_in_an_annotation(node: Any) -> bool:
    """A change there has no effect, or stops the import. Neither says anything of the tests."""
    while node.parent is not None:
        before = node.get_previous_sibling()
        sign = getattr(before, "value", None)
        if sign == "->" or (sign == ":" and node.parent.type in ("tfpdef", "annassign")):
            return True
        node = node.parent
    return False


def _operators() -> dict[str, Any]:
    """Returns all the operators that need no settings."""
    classes = {name: get_operator(name) for name in sorted(operator_names())}
    return {name: operator() for name, operator in classes.items() if not operator.arguments()}


def _changes_in(root: Path, file: str, operators: dict[str, Any]) -> Iterator[tuple[Place, Change]]:
    nodes = list(ast_nodes(get_ast((root / file).read_text(encoding="utf-8"))))
    for name, operator in operators.items():
        found = [(node, start) for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, (node, start) in enumerate(found):
            if not _is_in_an_annotation(node):
                yield (file, *start), (name, occurrence)


def _mutant(root: Path, place: Place, operator: Any, occurrence: int) -> Mutant:
    file, line, _ = place
    source = (root / file).read_text(encoding="utf-8")
    changed = mutate_code(source, operator, occurrence)
    difference = list(difflib.unified_diff(source.splitlines(), changed.splitlines(), n=0))[2:]
    before = " ".join(one[1:].strip() for one in difference if one.startswith("-"))
    after = " ".join(one[1:].strip() for one in difference if one.startswith("+"))
    return Mutant(file, line, before, after, changed)


def draw(root: Path, seed: int, count: int) -> list[Mutant]:
    """Every place is as likely as any other.

    To draw from all changes would favour the arithmetic signs, which have eleven each and are the easiest to kill.
    """
    operators = _operators()
    changes: dict[Place, list[Change]] = {}
    for folder in FOLDERS:
        for path in sorted((root / folder).rglob("*.py")):
            for place, change in _changes_in(root, path.relative_to(root).as_posix(), operators):
                changes.setdefault(place, []).append(change)
    chance = random.Random(seed)
    mutants = []
    for place in chance.sample(sorted(changes), count):
        name, occurrence = chance.choice(changes[place])
        mutants.append(_mutant(root, place, operators[name], occurrence))
    return mutants
