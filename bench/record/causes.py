"""A link's fault in a report's words. The record and the traffic log keep the command and the system's own text."""

import re

_LINK_FAULT = re.compile(r"(?P<role>\w+) at \S+: (?P<rest>.*)", re.DOTALL)
_WORDS = (
    ("no complete reply|no samples came|timed out", "did not answer in time"),
    ("nothing listens|unreachable|No route|refused$|^opening", "could not be reached"),
    (r"Errno|WinError|hung up|closed|reset|[Bb]roken pipe|VI_ERROR|EOF", "lost its connection"),
    ("was refused", "refused a command"),
    (" gave |block|header", "gave a garbled reply"),
)


def in_words(text: str) -> str:
    if not (found := _LINK_FAULT.search(text)):
        return text
    words = next((words for pattern, words in _WORDS if re.search(pattern, found["rest"])), None)
    role, before = found["role"].replace("_", " "), text[: found.start()].removesuffix("the ")
    return f"{before}the {role} {words}" if words else f"{before}the {role}: {found['rest']}"
