"""Shrinks a wrong verdict to a small case.

Hypothesis shrinks only what it has drawn itself, and takes hundreds of attempts. One attempt at a run takes seconds,
so this takes the bold steps that a case names, and keeps each one after which the verdict is still wrong.
"""

from collections.abc import Callable, Iterator

from benchmarks.search.command import Keys
from benchmarks.search.trial import Case, Trial

_KEPT = ("seed", "frequency_offset_hz")  # without its offset, the simulated oscillator has a warm-up of 15 min
_OPTIONAL = ("after_s", "bursts", "every", "form", "rate_hz", "offset_hz", "to_ms", "from_ms")  # of a change


def shrink(case: Case, trial: Trial, attempt: Callable[[Case], Trial], most_attempts: int) -> tuple[Case, Trial]:
    """Returns the simplest case that was found whose verdict is wrong in the same way."""
    tried = {repr(case)}
    candidates = case.simpler()
    while len(tried) <= most_attempts and (candidate := next(candidates, None)):
        if repr(candidate) in tried:
            continue
        tried.add(repr(candidate))
        result = attempt(candidate)
        if (result.wrong, result.kind) == (trial.wrong, trial.kind):
            case = candidate
            trial = result
            candidates = case.simpler()
    return case, trial


def _in_ever_smaller_groups(names: list[str]) -> Iterator[list[str]]:
    """Yields all the names, then each half of them, then each quarter, and so on."""
    size = len(names)
    while size:
        for first in range(0, len(names), size):
            yield names[first : first + size]
        size //= 2


def without(keys: Keys, names: list[str]) -> Keys:
    return {name: value for name, value in keys.items() if name not in names}


def simpler_simulations(simulation: Keys) -> Iterator[Keys]:
    """Yields a [simulation] with fewer changes, with more keys at their defaults, or with a plainer change."""
    changes: list[Keys] = simulation.get("changes", [])
    for index in range(len(changes)):
        yield simulation | {"changes": changes[:index] + changes[index + 1 :]}
    for names in _in_ever_smaller_groups([name for name in simulation if name not in (*_KEPT, "changes")]):
        yield without(simulation, names)
    for name in simulation.get("rack", {}):
        yield simulation | {"rack": without(simulation["rack"], [name])}
    for index, change in enumerate(changes):
        for plainer in _plainer_changes(change):
            yield simulation | {"changes": [*changes[:index], plainer, *changes[index + 1 :]]}


def _plainer_changes(change: Keys) -> Iterator[Keys]:
    """Yields the change with one of its optional keys left out."""
    for name in _OPTIONAL:
        ends_before_the_burst = name == "from_ms" and change.get("to_ms", 1) <= 0
        if name in change and not ends_before_the_burst:
            yield without(change, [name])
