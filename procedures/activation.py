from itertools import permutations

from bench import Run

_SILENCE_S = 30.0  # after the last cancellation message
_INTO_CANCELLATION_S = 20.0
_LATE_CANCELLATION_S = 150.0  # of the 180 s that T.018 4.5.7 gives. The rest is for a person who is asked to do it


def _lift(run: Run, trigger: str) -> None:
    """Starts the cancellation of a beacon that has this one trigger in force."""
    if "cancel" in run.requirements.controls:
        run.trigger("cancel")
        run.trigger("cancel", closed=False)
    run.trigger(trigger, closed=False)


def _cancel(run: Run, trigger: str) -> None:
    _lift(run, trigger)
    run.wait("cancellation", run.requirements.cancelling_s + _SILENCE_S)
    run.switch_off()


def _cancel_late(run: Run) -> None:
    """The cancellation control must still work for a while after the beacon is switched off."""
    _apply(run, "manual")
    run.switch_off()
    run.wait("off", _LATE_CANCELLATION_S)
    with run.purpose("late cancellation"):
        run.trigger("cancel")
    run.trigger("cancel", closed=False)
    run.wait("cancellation", run.requirements.cancelling_s + _SILENCE_S)
    run.switch_off()


def _apply(run: Run, trigger: str, bursts: int = 2) -> None:
    run.trigger(trigger)
    run.measure(f"with {trigger}", bursts=bursts)


def _take_away(run: Run, trigger: str) -> None:
    """Takes one trigger away while another stays in force."""
    run.trigger(trigger, closed=False)
    run.measure(f"without {trigger}", bursts=2)


def activation(run: Run) -> None:
    """Item 19: each trigger alone and with each other one, the cancellation and the crash, by the bench's script."""
    requirements = run.requirements
    if not requirements.triggers:
        run.refuse("it is for an ELT(DT), or a second-generation beacon")
    run.declare("activation_scripts", "satellite_test")
    run.await_ambient()
    for trigger in requirements.triggers:
        _apply(run, trigger, bursts=3)
        _cancel(run, trigger)
    if "cancel" in requirements.controls:
        _cancel_late(run)
    for first, second in permutations(requirements.triggers, 2):
        _apply(run, first)
        _apply(run, second)
        _take_away(run, second)  # the message falls back to the first
        _apply(run, second)
        _take_away(run, first)
        _cancel(run, second)
    # Beyond the first phase each time, so that a schedule that merely goes on is told from one that restarts.
    beyond = int(run.edition["fast_bursts"]) + 3
    _apply(run, "manual", bursts=beyond)
    _lift(run, "manual")
    run.wait("part of the cancellation", _INTO_CANCELLATION_S)
    with run.purpose("restart"):
        _apply(run, "manual", bursts=beyond)
    if requirements.crashes:
        with run.purpose("crash"):
            _apply(run, "crash", bursts=requirements.bursts_to_show("crash"))
        run.trigger("crash", closed=False)
        _cancel(run, "manual")
    run.switch_off()
