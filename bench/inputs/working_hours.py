"""When somebody is in the laboratory, by this computer's clock."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"(\d\d?)(?:[:.]([0-5]\d))?"
_SHIFT = re.compile(rf"[ ,;]*([a-z][a-z ,-]*?)? *{_CLOCK} *- *{_CLOCK}[ ,;]*")
_NIGHT = '"Mon-Fri 22:00-24:00, Tue-Sat 00:00-06:00"'
_HOW = 'expected days and hours, such as "Mon-Fri 08:00-17:00" or "Mon-Thu 08:00-17:00, Fri 08:00-12:00"'


def _day_number(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(word) >= 2 and day.startswith(word):
            return number
    raise ValueError(f"'{word}' is not a day of the week; {_HOW}")


def _day_numbers(text: str) -> list[int]:
    if not text or re.search(r"- *(,|$)|, *-|-[^,]*-", text):
        raise ValueError(_HOW)
    numbers = []
    for part in re.findall(r"[a-z]+(?: *- *[a-z]+)?", text):
        first, _, last = part.replace(" ", "").partition("-")
        start = _day_number(first)
        count = (_day_number(last or first) - start) % 7 + 1
        numbers += [(start + step) % 7 for step in range(count)]
    return numbers


@dataclass(frozen=True)
class _Shift:
    day: int  # 0 is Monday
    start: timedelta  # since midnight
    end: timedelta


@dataclass(frozen=True)
class WorkingHours:
    shifts: tuple[_Shift, ...]  # with none, somebody is always there

    @classmethod
    def read(cls, text: str) -> "WorkingHours":
        """Raises ValueError for a text that cannot be read."""
        text = re.sub("[–—−]", "-", " ".join(text.lower().split()))
        text = re.sub("-+| to ", "-", text)
        if _SHIFT.sub("", text) or text[:1].isdigit():
            raise ValueError(_HOW)
        shifts = []
        days = ""
        for own_days, *figures in _SHIFT.findall(text):
            days = own_days or days  # hours with no days are a second shift, as after lunch
            from_h, from_min, to_h, to_min = (int(figure or 0) for figure in figures)
            start = timedelta(hours=from_h, minutes=from_min)
            end = timedelta(hours=to_h, minutes=to_min)
            if not start < end <= timedelta(days=1):
                raise ValueError(f"the hours must end after they start. Write a night shift as {_NIGHT}")
            shifts += [_Shift(day, start, end) for day in _day_numbers(days)]
        return cls(tuple(shifts))

    def include(self, moment: datetime) -> bool:
        if not self.shifts:
            return True
        since_midnight = timedelta(hours=moment.hour, minutes=moment.minute)
        today = [shift for shift in self.shifts if shift.day == moment.weekday()]
        return any(shift.start <= since_midnight < shift.end for shift in today)
