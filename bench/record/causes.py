"""A link's fault in a report's words. The record and the traffic log keep the command and the system's own text."""

import re

_LINK_FAULT = re.compile(r"(?P<role>\w+) at \S+: (?P<rest>.*)", re.DOTALL)
# The first pattern that is found in the system's text gives the words.
_WORDS = {
    "no complete reply|no samples came|timed out": "did not answer in time",
    "nothing listens|unreachable|No route|refused$|^opening": "could not be reached",
    r"Errno|WinError|hung up|closed|reset|[Bb]roken pipe|VI_ERROR|EOF": "lost its connection",
    "was refused": "refused a command",
    " gave |block|header": "gave a garbled reply",
}


def in_words(text: str) -> str:
    """Returns the text with any link's fault in plain words, and without the instrument's address."""
    found = _LINK_FAULT.search(text)
    if not found:
        return text
    before = text[: found.start()].removesuffix("the ")
    role = found["role"].replace("_", " ")
    for pattern, words in _WORDS.items():
        if re.search(pattern, found["rest"]):
            return f"{before}the {role} {words}"
    return f"{before}the {role}: {found['rest']}"
