"""The three levels by name. A draw is known by its seed, its level and its number, and replays from them."""

import random
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.search import burst_level, campaign_draws, corners, run_draws
from benchmarks.search.trial import Case, Trial, Wrong

LEVELS = ("bursts", "runs", "campaigns")


def all_corners(level: str) -> list[str]:
    """Every corner that a level has, so that an empty one shows."""
    if level == "bursts":
        return burst_level.all_corners()
    if level == "runs":
        return [str(corner) for corner in corners.all_corners()]
    return campaign_draws.all_corners()


def draw(seed: int, level: str, number: int) -> Case:
    """A draw does not depend on how many others there are, or on the order in which they are made."""
    rng = random.Random(f"{seed} {level} {number}")
    if level == "bursts":
        return burst_level.draw(rng)
    if level == "runs":
        return run_draws.draw(rng, corners.deal(seed, number))
    return campaign_draws.draw(rng)


def attempt_in(folder: Path, case: Case) -> Trial:
    """A traceback is reported like any wrong verdict, so that it cannot end an hour's search."""
    try:
        return case.attempt(folder)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        kind = f"traceback: {type(error).__name__} in {where.name}"
        detail = "".join(traceback.format_exception(error, limit=-3))
        return Trial(None, "crash", Wrong.NEEDLESS_INCOMPLETE, kind, detail)


def attempt(case: Case) -> Trial:
    with TemporaryDirectory(prefix="t007-search-", ignore_cleanup_errors=True) as folder:
        return attempt_in(Path(folder), case)
