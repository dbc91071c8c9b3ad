"""What a search has found at one level, counted, and put into words or JSON."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from benchmarks.search import levels
from benchmarks.search.command import Keys
from benchmarks.search.corners import PROCEDURES, Corner, all_corners
from benchmarks.search.judge.calls import Grade
from benchmarks.search.trial import Case, Trial, Wrong


@dataclass(frozen=True)
class Drawn:
    number: int
    corners: list[str]
    trial: Trial
    seconds: float


@dataclass
class Kind:
    """The wrong verdicts that have one reason."""

    wrong: Wrong
    name: str
    draws: list[Drawn] = field(default_factory=list)
    shrunk: tuple[Case, Trial] | None = None

    @property
    def example(self) -> Drawn:
        """The draw that took the least time, since shrinking tries it again and again."""
        return min(self.draws, key=lambda drawn: drawn.seconds)

    @property
    def detail(self) -> str:
        if self.shrunk:
            return self.shrunk[1].detail
        return self.example.trial.detail


def plain(case: Any) -> Keys:
    """A case as a JSON object, without what is empty."""
    return asdict(
        case, dict_factory=lambda pairs: {key: value for key, value in pairs if value not in (None, [], {}, "")}
    )


class Tally:
    def __init__(self, level: str, draws: list[Drawn]) -> None:
        self.level = level
        self.draws = draws
        found: dict[tuple[Wrong, str], Kind] = {}
        for drawn in draws:
            if wrong := drawn.trial.wrong:
                found.setdefault((wrong, drawn.trial.kind), Kind(wrong, drawn.trial.kind)).draws.append(drawn)
        self.kinds = sorted(
            found.values(), key=lambda kind: (list(Wrong).index(kind.wrong), -len(kind.draws), kind.name)
        )

    def count(self, wrong: Wrong) -> int:
        return sum(drawn.trial.wrong == wrong for drawn in self.draws)

    @property
    def grades(self) -> dict[str, int]:
        """A campaign as a whole has no grade."""
        if self.level == "campaigns":
            return {}
        return {grade.name.lower(): sum(drawn.trial.grade == grade for drawn in self.draws) for grade in Grade}

    @property
    def corners(self) -> dict[str, int]:
        """How many draws reached each corner."""
        counts = Counter(corner for drawn in self.draws for corner in {*drawn.corners, *drawn.trial.tried})
        return dict.fromkeys(levels.all_corners(self.level), 0) | dict(sorted(counts.items()))

    def as_json(self) -> Keys:
        kinds = []
        for kind in self.kinds:
            entry: Keys = {"wrong": kind.wrong, "kind": kind.name, "draws": [drawn.number for drawn in kind.draws]}
            entry |= {"example": kind.example.number, "detail": kind.detail}
            if kind.shrunk:
                entry["shrunk"] = plain(kind.shrunk[0])
            kinds.append(entry)
        return {
            "draws": len(self.draws),
            **{wrong.value: self.count(wrong) for wrong in Wrong},
            "grades": self.grades,
            "seconds": round(sum(drawn.seconds for drawn in self.draws)),
            "corners": self.corners,
            "kinds": kinds,
        }

    def _corner_lines(self) -> Iterator[str]:
        corners = self.corners
        if self.level != "runs":
            yield from (f"  {count:6}  {name}" for name, count in corners.items())
            return
        columns = list(dict.fromkeys((corner.family, corner.rack) for corner in all_corners()))
        yield f"  {'':22}" + "".join(f"{family.split()[0]:>10}" for family, _ in columns)
        yield f"  {'':22}" + "".join(f"{rack:>10}" for _, rack in columns)
        for procedure in PROCEDURES:
            counts = [corners.get(str(Corner(procedure, *column)), "-") for column in columns]
            yield f"  {procedure:22}" + "".join(f"{count:>10}" for count in counts)

    def lines(self, seed: int) -> Iterator[str]:
        counts = ", ".join(f"{self.count(wrong)} {wrong.replace('_', ' ')}" for wrong in Wrong)
        yield f"{self.level.upper()}: {len(self.draws)} draws, {counts}"
        if self.grades:
            yield "The judge's grades: " + ", ".join(f"{count} {name}" for name, count in self.grades.items())
        yield "The draws in each corner:"
        yield from self._corner_lines()
        for kind in self.kinds:
            yield ""
            yield f"{len(kind.draws)} {kind.wrong.replace('_', ' ')}: {kind.name}"
            if kind.detail:
                yield f"  {kind.detail}"
            yield f"  replay it with: --seed {seed} --replay {self.level}:{kind.example.number}"
            if kind.shrunk:
                yield from (f"  {key}: {value}" for key, value in plain(kind.shrunk[0]).items())
