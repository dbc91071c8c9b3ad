"""Switching the beacon on and off, and its other triggers."""

from typing import Any

from bench.errors import InputError
from bench.record.codes import GapKind
from bench.record.journal import Commanded
from bench.record.stored_run import BY_HAND_S
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.temperature import witness
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH
from bench.steps import Done, SwitchedOn, SwitchOff, SwitchOn, Trigger

_NOW = ", at the moment that you confirm this."
_CONTACT_TEXTS = {
    ("on", True): f"Switch the beacon on{_NOW}",
    ("on", False): "Switch the beacon off.",
    ("self_test", True): "Press the self-test control, and keep it pressed.",
    ("gnss_self_test", True): "Press the GNSS self-test control, and keep it pressed.",
    ("self_test", False): "Release the control.",
    ("gnss_self_test", False): "Release the control.",
    ("sensor", True): f"Trip the beacon's own sensor{_NOW}",
    ("sensor", False): f"Reset the beacon's own sensor{_NOW}",
    ("avionics", True): f"Apply the avionics trigger{_NOW}",
    ("avionics", False): f"Lift the avionics trigger{_NOW}",
    ("crash", True): f"Trip the crash sensor{_NOW}",
    ("crash", False): "Reset the crash sensor.",
    ("cancel", True): f"Work the cancellation control{_NOW}",
    ("cancel", False): "Release the cancellation control.",
}


def contact_of(trigger: str) -> str:
    return "on" if trigger == "manual" else trigger


def set_contact(bench: Bench, contact: str, closed: bool, timed: bool = False) -> None:
    if bench.station.switch and bench.station.wired(contact):
        bench.insist(bench.station.switch, lambda switch: switch.set(contact, closed))
    else:
        text = _CONTACT_TEXTS[contact, closed]
        text = text.removesuffix(".") + _NOW if timed and not text.endswith(_NOW) else text
        bench.ask(text, action={"do": "contact", "contact": contact, "closed": closed})


def plan_on(paper: PaperRack, step: SwitchOn) -> Estimate:
    paper.on_s, paper.started = paper.now, (paper.now, ACTIVATION)
    return Estimate(0, paper.by_hand("on"))


def switch_on(bench: Bench, step: SwitchOn, begun: Begun) -> SwitchedOn:
    journal, wired = bench.journal, bench.station.wired("on")
    if journal.commanded.on_s is None:
        bench.listen()
        if not wired:
            set_contact(bench, "on", True)
        journal.command(on_s=bench.now(), judged_from_s=None, triggers=("manual",))
    if wired:
        set_contact(bench, "on", True)
    on_s = journal.commanded.on_s or 0.0
    return SwitchedOn(on_s, bench.now() - on_s if wired else BY_HAND_S)


def plan_off(paper: PaperRack, step: SwitchOff) -> Estimate:
    was_on, paper.on_s = paper.on_s is not None, None
    return Estimate(paper.requirements.after_off_s if was_on else 0, paper.by_hand("on"))


def _let_it_cancel(bench: Bench) -> None:
    """Its messages are recorded, and no load moves and nothing is zeroed until they are over."""
    journal = bench.journal
    if journal.commanded.schedule != CANCELLATION:
        bench.restart(CANCELLATION, 0)
    from_s = journal.commanded.origin_s or 0
    for trigger in journal.commanded.triggers:
        set_contact(bench, contact_of(trigger), False)
        from_s = bench.now()
    bench.wait_until(from_s + bench.requirements.cancelling_s)


def switch_off(bench: Bench, step: SwitchOff, begun: Begun) -> Done:
    journal, cancels = bench.journal, False
    if journal.commanded.reply:
        bench.reply(None)
    if journal.commanded.on_s is not None:
        bench.see_it_out()
        if journal.commanded.judged_from_s is not None:
            witness(bench)
        if cancels := bench.requirements.family.cancels_at_off or journal.commanded.schedule == CANCELLATION:
            _let_it_cancel(bench)
        bench.stop_listening()
        journal.command(on_s=None, triggers=(), schedule=ACTIVATION, restarted_s=None)
        for kind in (GapKind.TEMPERATURE, GapKind.SWITCH):
            journal.close_gap(kind)
    if not cancels:
        set_contact(bench, "on", False)
    return Done()


def plan_trigger(paper: PaperRack, step: Trigger) -> Estimate:
    if step.trigger not in (*paper.requirements.triggers, *paper.requirements.controls):
        raise InputError(f"step '{step.name}': this beacon has no trigger '{step.trigger}'")
    if paper.on_s is None and (not step.closed or step.trigger in paper.requirements.controls):
        raise InputError(f"step '{step.name}' needs a beacon that is on")
    if paper.on_s is None or step.trigger == "crash":
        paper.on_s, paper.started = (
            paper.on_s or paper.now,
            (paper.now, CRASH if step.trigger == "crash" else ACTIVATION),
        )
    return Estimate(0, paper.by_hand(contact_of(step.trigger)))


def _effect(commanded: Commanded, step: Trigger, cancels_at_off: bool) -> tuple[tuple[str, ...], str | None]:
    """The triggers that are then in force, and the schedule that it starts, if any."""
    others = tuple(name for name in commanded.triggers if name != step.trigger)
    if not step.closed:
        return others, CANCELLATION if not others and cancels_at_off and commanded.schedule != CANCELLATION else None
    starts = {"crash": CRASH, "cancel": CANCELLATION}.get(step.trigger)
    if starts is None and (commanded.on_s is None or commanded.schedule == CANCELLATION):
        starts = ACTIVATION
    return (*others, step.trigger), starts


def trigger(bench: Bench, step: Trigger, begun: Begun) -> SwitchedOn | None:
    journal, contact = bench.journal, contact_of(step.trigger)
    wired = bench.station.wired(contact)
    if begun.resumed and (step.trigger in journal.commanded.triggers) == step.closed:
        set_contact(bench, contact, step.closed)
        return None
    if journal.commanded.on_s is None:
        bench.listen()
    elif wired:
        bench.await_lull()
    triggers, starts = _effect(journal.commanded, step, bench.requirements.family.cancels_at_off)
    error_s = 0 if wired else BY_HAND_S
    # A person may be early, so cancellation messages are expected from the prompt on.
    first = wired or starts == CANCELLATION
    if not first:
        set_contact(bench, contact, step.closed, timed=True)
    at_s = bench.now()
    if starts is not None:
        bench.restart(starts, error_s)
    journal.command(triggers=triggers)
    if first:
        set_contact(bench, contact, step.closed, timed=True)
    return SwitchedOn(at_s, bench.now() - at_s) if wired else SwitchedOn(bench.now(), error_s)


KINDS: list[Kind[Any]] = [
    Kind(SwitchOn, plan_on, switch_on),
    Kind(SwitchOff, plan_off, switch_off),
    Kind(Trigger, plan_trigger, trigger),
]
