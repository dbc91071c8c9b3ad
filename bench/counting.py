"""A count with its noun."""


def counted(number: float, noun: str) -> str:
    """Returns a text such as "1 burst" or "3 bursts"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:.10g} {noun}s"
