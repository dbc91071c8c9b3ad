from bench import Run
from bench.errors import InputError
from bench.message.bch import moffset
from bench.message.protocols import RLS_TEST_ID
from procedures.places import PLACE_A

# Table D.5: replies that must change nothing, by script, as address and type.
_WRONG_REPLIES = {5: (RLS_TEST_ID, 2), 7: ("193BFCE032BFDFF", 1), 9: ("193BFCE031BFDFE", 1), 11: ("183BFCE031BFDFF", 1)}
_OBSERVATIONS = {
    "request_indicated": "Was the request indicated within 5 s, distinctly, and visibly in sunlight at 1 m?",
    "receiver_on": "Was the receiver on within 5 s of the first burst, and did it stay on until the reply?",
    "reply_indicated": "Was the reply indicated within 5 s of its receipt?",
}


def _request_and_reply(run: Run, script: int, hex_id: str, kind: int) -> None:
    run.switch_on(f"script {script - 1}: on")
    run.measure(f"script {script - 1}", bursts=1)
    text = f"Send a type-{kind} return-link message for {hex_id} from the GNSS simulator."
    run.ask(f"script {script}: send", text, action={"do": "reply", "hex_id": hex_id, "type": kind})


def return_link(run: Run) -> None:
    """Item 18, T.007 A.3.8.8. The replies come from your GNSS simulator; the bits and times are measured."""
    coded, minute = run.beacon.coding, moffset(RLS_TEST_ID)
    if not run.beacon.return_link:
        raise InputError("the beacon file declares no RLS protocol")
    run.await_ambient()
    if coded.hex_id != RLS_TEST_ID:
        run.recode("rls-test", RLS_TEST_ID)
    run.self_test("script 1")
    run.navigate("input", run.beacon.position or PLACE_A)
    _request_and_reply(run, 3, RLS_TEST_ID, 1)
    run.measure("script 3", (run.edition.limits["reply_min"].max or 0) * 60, awaiting="reply")
    for name, text in _OBSERVATIONS.items():
        run.ask(name, text, answer="yes/no")
    run.switch_off()
    for script, (hex_id, kind) in _WRONG_REPLIES.items():
        _request_and_reply(run, script, hex_id, kind)
        run.measure(f"script {script}", run.edition["wrong_reply_s"])
        run.switch_off()
    run.switch_on("UTC test: on")
    text = f"Send no reply, and watch the receiver. Did it wake at minute {minute} of the hour, ±5 s, for 15 min?"
    run.ask("receiver_wakes", text, answer="yes/no")
    text = "Take GNSS away after a fix. Were there two hourly wake-ups, and a reply within 15 min of the second?"
    run.ask("utc_test", text, answer="yes/no")
    run.switch_off()
    if coded.hex_id != RLS_TEST_ID:
        run.recode(coded.protocol, coded.hex_id)
