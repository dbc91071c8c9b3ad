"""Switching the beacon, measuring its bursts, and the steps that only wait or ask."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from bench.message.decode import Message, decode
from bench.rack.roles import LOADS
from bench.record.run import BY_HAND_S, Step
from bench.runner.live import FOREVER, Live
from bench.runner.session import Ended
from bench.runner.thermal_steps import witness

_SET_ATTEMPTS = 5
_CONTACT_TEXTS = {
    ("on", True): "Switch the beacon on, at the moment that you confirm this.",
    ("on", False): "Switch the beacon off.",
    ("self_test", True): "Press the self-test control, and keep it pressed.",
    ("gnss_self_test", True): "Press the GNSS self-test control, and keep it pressed.",
    ("self_test", False): "Release the control.",
    ("gnss_self_test", False): "Release the control.",
}
_LOAD_TEXTS = {"open": "an open circuit", "short": "a short circuit", "mismatch": "the 3:1 load", None: "50 Ω"}


def set_contact(live: Live, contact: str, closed: bool) -> None:
    if live.station.switch and live.station.wired(contact):
        live.insist(live.station.switch, lambda switch: switch.set(contact, closed))
    else:
        live.ask(_CONTACT_TEXTS[contact, closed], action={"do": "contact", "contact": contact, "closed": closed})


def listen(live: Live) -> None:
    """Returns with the analyzer armed."""
    live.session.break_series()
    live.watch.start()
    live.pump(live.session.now() + live.session.edition["gap_longest_s"], lambda: live.watch.sure)
    if not live.watch.sure:
        raise Ended(f"{live.station.analyzer.error}; mend the rack and run the procedure again")


def switch_on(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, wired = live.session, live.station.wired("on")
    if session.situation.on_s is None:
        listen(live)
        if not wired:
            set_contact(live, "on", True)
        session.change(on_s=session.now(), judged_from_s=None)
    if wired:
        set_contact(live, "on", True)
    on_s = session.situation.on_s or 0.0
    return {"on_s": on_s, "error_s": session.now() - on_s if wired else BY_HAND_S}


def switch_off(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session = live.session
    if session.situation.on_s is not None:
        if session.situation.judged_from_s is not None:
            witness(live)
        live.watch.stop()
        session.change(on_s=None)
        for kind in ("temperature", "switch"):
            session.close_gap(kind)
    set_contact(live, "on", False)
    return {}


def _awaited(live: Live, step: Step) -> Callable[[Message], bool]:
    earlier = [row["message_hex"] for row in live.logbook.recent if row["run_s"] < step.start_s and row["message_hex"]]
    before = next((m.position for m in map(decode, reversed(earlier)) if not m.errors), None)
    tests: dict[str, Callable[[Message], bool]] = {
        "position": lambda message: message.position is not None,
        "new position": lambda message: message.position not in (None, before),
        "default position": lambda message: message.default_position,
        "reply": lambda message: message.bits.span(111, 111) == "1",
    }
    return tests[step.args["awaiting"]]


def measure(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, logbook, args = live.session, live.logbook, step.args
    wanted, timing = args.get("bursts"), args.get("timing", False)
    if "duration_s" in args:
        end_s = step.start_s + args["duration_s"]
    elif "until_s" in args:
        end_s = (session.situation.on_s or 0) + args["until_s"]
    else:
        # A gap starts a set of bursts again; a rack that never lets one finish must not hold the run for ever.
        end_s = session.now() + _SET_ATTEMPTS * (wanted + 1) * session.edition["missed_burst_s"] if wanted else FOREVER
    if "slope" in args and not session.situation.holding and session.situation.to_c is not None:
        session.change(holding=True)
        witness(live)
    awaited = _awaited(live, step) if "awaiting" in args else None
    seen, met = -1, False

    def failed() -> bool:
        return logbook.failed_s is not None and logbook.failed_s >= (session.situation.on_s or 0)

    def done() -> bool:
        nonlocal seen, met
        if seen != logbook.count:
            seen = logbook.count
            if wanted:
                met = len(logbook.streak(step.start_s, timing)) >= wanted
            elif awaited:
                heard = [decode(row["message_hex"]) for row in logbook.since(step.start_s) if row["message_hex"]]
                met = any(awaited(message) for message in heard if not message.errors)
        return met or (args.get("stop_on_failure", False) and failed())

    live.pump(end_s, done, fast=timing)
    result: dict[str, Any] = {"failed": failed(), "met": met or not (wanted or awaited)}
    if wanted and met:
        times = [row["run_s"] for row in logbook.streak(step.start_s, timing)]
        result |= {"from_s": times[0], "periods_s": [later - earlier for earlier, later in pairwise(times)]}
    return result


def load(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    wanted = step.args.get("load")
    live.session.change(load=wanted)
    if all(live.station.wired(contact) for contact in LOADS):
        for contact in sorted(LOADS, key=lambda contact: contact == wanted):
            set_contact(live, contact, contact == wanted)
    else:
        live.ask(f"Connect {_LOAD_TEXTS[wanted]} to the beacon's output.", action={"do": "load", "load": wanted})
    return {}


def navigate(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    position, every_s = step.args.get("position"), step.args.get("move_every_s")
    if not live.station.gnss:
        text = "Give the beacon the position {:.6f}, {:.6f}.".format(*position) if position else None
        text = f"{text} Move it by 10 km or more every {every_s:g} s." if every_s else text
        action = {"do": "position", "position": position, "move_every_s": every_s}
        live.ask(text or "Take the beacon's navigation input away.", action=action)
    live.navigate(position, every_s)
    return {}


def wait(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    live.pump(step.start_s + step.args["duration_s"])
    return {}


def ask(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    return {"answer": live.ask(step.args["text"], step.args["answer"], step.args.get("action"))}
