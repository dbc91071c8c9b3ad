"""Switching the beacon on and off, and its other triggers."""

from typing import Any

from bench.errors import InputError
from bench.record.codes import GapKind
from bench.record.journal import Commanded
from bench.record.stored_run import BY_HAND_S
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.temperature import record_temperature
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH
from bench.steps import Done, SwitchedOn, SwitchOff, SwitchOn, Trigger

# What the operator is asked to do, by contact and by whether it is to close.
_INSTRUCTIONS = {
    ("on", True): "Switch the beacon on",
    ("on", False): "Switch the beacon off",
    ("self_test", True): "Press the self-test control, and keep it pressed",
    ("self_test", False): "Release the control",
    ("gnss_self_test", True): "Press the GNSS self-test control, and keep it pressed",
    ("gnss_self_test", False): "Release the control",
    ("sensor", True): "Trip the beacon's own sensor",
    ("sensor", False): "Reset the beacon's own sensor",
    ("avionics", True): "Apply the avionics trigger",
    ("avionics", False): "Lift the avionics trigger",
    ("crash", True): "Trip the crash sensor",
    ("crash", False): "Reset the crash sensor",
    ("cancel", True): "Work the cancellation control",
    ("cancel", False): "Release the cancellation control",
}
# The moment of these always matters, since they start or end a schedule.
_ALWAYS_TIMED = {
    ("on", True),
    ("sensor", True),
    ("sensor", False),
    ("avionics", True),
    ("avionics", False),
    ("crash", True),
    ("cancel", True),
}


def contact_of(trigger: str) -> str:
    if trigger == "manual":
        return "on"
    return trigger


def set_contact(bench: Bench, contact: str, closed: bool, timed: bool = False) -> None:
    """Works a contact, or asks the operator to. With `timed`, the operator must do it while confirming."""
    if bench.station.switch and bench.station.wired(contact):
        bench.insist(bench.station.switch, lambda switch: switch.set(contact, closed))
        return
    text = _INSTRUCTIONS[contact, closed]
    if timed or (contact, closed) in _ALWAYS_TIMED:
        text += ", at the moment that you confirm this"
    bench.ask(f"{text}.", action={"do": "contact", "contact": contact, "closed": closed})


def plan_on(rack: DryRunRack, step: SwitchOn) -> Estimate:
    rack.on_s = rack.now
    rack.start_schedule(ACTIVATION)
    return Estimate(person=rack.by_hand("on"))


def switch_on(bench: Bench, step: SwitchOn, start: StepStart) -> SwitchedOn:
    """A switch is told after the journal, so that a resume knows of it. A person is asked before, for the time."""
    journal = bench.journal
    wired = bench.station.wired("on")
    if journal.commanded.on_s is None:
        bench.listen()
        if not wired:
            set_contact(bench, "on", True)
        journal.command(on_s=bench.now(), judged_from_s=None, triggers=("manual",))
    on_s = journal.commanded.on_s or 0.0
    if not wired:
        return SwitchedOn(on_s, BY_HAND_S)
    set_contact(bench, "on", True)
    return SwitchedOn(on_s, bench.now() - on_s)


def plan_off(rack: DryRunRack, step: SwitchOff) -> Estimate:
    duration_s = 0.0
    if rack.on_s is not None:
        duration_s = rack.requirements.after_off_s
    rack.on_s = None
    return Estimate(duration_s, rack.by_hand("on"))


def _let_it_cancel(bench: Bench) -> None:
    """Lifts every trigger, and records the cancellation messages. No load moves and nothing is zeroed meanwhile."""
    journal = bench.journal
    if journal.commanded.schedule != CANCELLATION:
        bench.start_schedule(CANCELLATION, 0)
    from_s = journal.commanded.origin_s or 0
    for trigger in journal.commanded.triggers:
        set_contact(bench, contact_of(trigger), False)
        from_s = bench.now()
    bench.wait_until(from_s + bench.requirements.cancelling_s)


def switch_off(bench: Bench, step: SwitchOff, start: StepStart) -> Done:
    journal = bench.journal
    cancels = False
    if journal.commanded.reply:
        bench.reply(None)
    if journal.commanded.on_s is not None:
        bench.wait_for_end_of_carrier()
        if journal.commanded.judged_from_s is not None:
            record_temperature(bench)
        cancels = bench.requirements.family.cancels_at_off or journal.commanded.schedule == CANCELLATION
        if cancels:
            _let_it_cancel(bench)
        bench.stop_listening()
        journal.command(on_s=None, triggers=(), schedule=ACTIVATION, restarted_s=None)
        journal.close_gap(GapKind.TEMPERATURE)
        journal.close_gap(GapKind.SWITCH)
    if not cancels:
        set_contact(bench, "on", False)
    return Done()


def plan_trigger(rack: DryRunRack, step: Trigger) -> Estimate:
    requirements = rack.requirements
    if step.trigger not in (*requirements.triggers, *requirements.controls):
        raise InputError(f"step '{step.name}': this beacon has no trigger '{step.trigger}'")
    if rack.on_s is None and (not step.closed or step.trigger == "crash"):
        raise InputError(f"step '{step.name}' needs a beacon that is on")
    if rack.on_s is None or step.trigger == "crash":
        rack.on_s = rack.on_s or rack.now
        rack.start_schedule(CRASH if step.trigger == "crash" else ACTIVATION)
    return Estimate(person=rack.by_hand(contact_of(step.trigger)))


def _triggers_after(commanded: Commanded, step: Trigger) -> tuple[str, ...]:
    """Returns the triggers that are in force after the step, the latest last."""
    others = tuple(name for name in commanded.triggers if name != step.trigger)
    if step.closed:
        return (*others, step.trigger)
    return others


def _schedule_started_by(commanded: Commanded, step: Trigger, cancels_at_off: bool) -> str | None:
    """Returns the schedule that the step starts, or None if the present one goes on."""
    if not step.closed:
        was_the_last = not _triggers_after(commanded, step)
        if was_the_last and cancels_at_off and commanded.schedule != CANCELLATION:
            return CANCELLATION
        return None
    if step.trigger == "crash":
        return CRASH
    if step.trigger == "cancel":
        return CANCELLATION
    if commanded.on_s is None or commanded.schedule == CANCELLATION:
        return ACTIVATION
    return None


def trigger(bench: Bench, step: Trigger, start: StepStart) -> SwitchedOn | None:
    journal = bench.journal
    contact = contact_of(step.trigger)
    wired = bench.station.wired(contact)
    already_journalled = (step.trigger in journal.commanded.triggers) == step.closed
    if start.resumed and already_journalled:
        set_contact(bench, contact, step.closed)
        return None
    if journal.commanded.on_s is None:
        bench.listen()
    elif wired:
        bench.wait_until_between_bursts()
    triggers = _triggers_after(journal.commanded, step)
    schedule = _schedule_started_by(journal.commanded, step, bench.requirements.family.cancels_at_off)
    # A person may be early, so cancellation messages are expected from the prompt on.
    journal_first = wired or schedule == CANCELLATION
    if not journal_first:
        set_contact(bench, contact, step.closed, timed=True)
    at_s = bench.now()
    if schedule is not None:
        bench.start_schedule(schedule, error_s=0 if wired else BY_HAND_S)
    journal.command(triggers=triggers)
    if journal_first:
        set_contact(bench, contact, step.closed, timed=True)
    if wired:
        return SwitchedOn(at_s, bench.now() - at_s)
    return SwitchedOn(bench.now(), BY_HAND_S)


KINDS: list[StepKind[Any]] = [
    StepKind(SwitchOn, plan_on, switch_on),
    StepKind(SwitchOff, plan_off, switch_off),
    StepKind(Trigger, plan_trigger, trigger),
]
