"""The errors that reach a user as one message and an exit status, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class BenchError(Exception):
    """Something the user can act on. The text names the cause."""

    exit_status = 3


class InputError(BenchError):
    """A file, an argument or a plug-in is at fault."""

    exit_status = 2


class DiskError(BenchError):
    """A record cannot be written."""


class RackError(BenchError):
    """The rack is at fault, not the beacon."""


class LinkError(RackError):
    """An exchange failed or its reply was malformed. The link must be reopened."""


def suggest(found: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = sorted(known)
    nearest = get_close_matches(found.lower(), names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"known: {', '.join(names) or 'none'}"
