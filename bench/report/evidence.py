"""What a test's section shows beside its results: messages, waveforms, and single bursts."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from bench.judging.items.at_temperature import steps_at
from bench.judging.outcome import Exhibit, Listing
from bench.message.decode import decode
from bench.record.stored_run import RunRecord
from bench.report.burst_plots import waveforms_of
from bench.report.wording import distinct, shown
from bench.standards.quantities import quantity_of
from bench.standards.requirements import Requirements
from bench.standards.rows import CONDITIONS
from bench.steps import Aim, SelfTest

if TYPE_CHECKING:
    import pandas as pd

_FIRST_S = 1800.0
_MOST_ROWS = 60
_OF_THE_RETURN_LINK = {"receiver_wakes": "UTC test: first wake-up", "utc_test": "UTC test: reply"}


def _commonest_message(bursts: "pd.DataFrame") -> str | None:
    counts = Counter(bursts["message_hex"].dropna())
    return max(counts, key=lambda message: counts[message], default=None)


def _decoded(messages: dict[tuple[str, str], list[str]]) -> list[Exhibit]:
    """A message that was the same at several temperatures is decoded once."""
    exhibits: list[Exhibit] = []
    for (kind, message_hex), temperatures in messages.items():
        rows = [list(row) for row in decode(message_hex).table()]
        title = f"{kind} at {', '.join(distinct(temperatures))}: {message_hex}"
        exhibits.append(Listing(title, ("Bits", "Field", "Sent", "Meaning"), rows))
    return exhibits


def _at_each_temperature(run: RunRecord) -> list[Exhibit]:
    messages: dict[tuple[str, str], list[str]] = {}
    waveforms: list[Exhibit] = []
    for at, name in CONDITIONS.items():
        steps = steps_at(run, at)
        in_sets = run.bursts[run.during(*(one for one in steps if one.step.purpose.aim == Aim.BURST_SET))]
        if message := _commonest_message(in_sets):
            messages.setdefault(("Message", message), []).append(name)
        for executed in steps:
            step = executed.step
            if isinstance(step, SelfTest) and (message := _commonest_message(run.bursts[run.during(executed)])):
                kind = "Self-test" if step.contact == "self_test" else "GNSS self-test"
                messages.setdefault((kind, message), []).append(name)
        waveforms += [replace(plot, title=f"{plot.title}, {name}") for plot in waveforms_of(run, set(in_sets["burst"]))]
    return [*_decoded(messages), *waveforms]


def _first_half_hour(run: RunRecord, requirements: Requirements) -> list[Exhibit]:
    """The medium-term stability of this time is not judged, so T.007 wants it shown."""
    bursts = run.bursts[run.distress & (run.bursts["time_s"] <= _FIRST_S)].head(_MOST_ROWS)
    names = [name for name in requirements.followed if name in bursts and bursts[name].notna().any()]
    header = ["Burst", "Minutes"]
    for name in names:
        quantity = quantity_of(name)
        unit = "MHz" if quantity.in_mhz else quantity.unit
        header.append(f"{quantity.label}, {unit}".rstrip(", "))
    rows = []
    for burst in bursts.to_dict("records"):
        figures = [shown(name, burst[name]).replace("nan", "–").replace("NAN", "–") for name in names]
        rows.append([str(burst["burst"]), f"{burst['time_s'] / 60:.1f}", *figures])
    if not rows:
        return []
    return [Listing("The first half hour, burst by burst", header, rows)]


def _step_title(name: str) -> str:
    """A question to the operator has the name of its row."""
    return _OF_THE_RETURN_LINK.get(name, name).replace("_", " ")


def _return_link(run: RunRecord) -> list[Exhibit]:
    """Lists the first burst of each step, and each burst whose message is another than the one before."""
    rows = []
    last = None
    for burst in run.bursts.dropna(subset="message_hex").to_dict("records"):
        if (burst["step"], burst["message_hex"]) != last:
            bits = decode(burst["message_hex"]).bits.span(109, 114)
            rows.append([_step_title(burst["step"]), f"{run.utc(burst['run_s']):%H:%M:%S}", burst["message_hex"], bits])
        last = (burst["step"], burst["message_hex"])
    if not rows:
        return []
    return [Listing("Times and messages", ("Step", "Time (UTC)", "Message", "Bits 109–114"), rows)]


def evidence_of(run: RunRecord, requirements: Requirements) -> list[Exhibit]:
    if run.about.own or not run.burst_count:
        return []
    if run.procedure == "constant-temperature":
        return _at_each_temperature(run)
    if run.procedure == "lifetime":
        return _first_half_hour(run, requirements)
    if run.procedure == "return-link":
        return _return_link(run)
    return []
