from bench import Run

from .places import PLACE_A, await_position

# Table D.5: replies that must change nothing, by script, as address and type. None is the beacon's own address.
_WRONG_REPLIES = {5: (None, 2), 7: ("193BFCE032BFDFF", 1), 9: ("193BFCE031BFDFE", 1), 11: ("183BFCE031BFDFF", 1)}
_OBSERVATIONS = {
    "request_indicated": "Was the request indicated within 5 s, distinctly, and visibly in sunlight at 1 m?",
    "receiver_on": "Was the receiver on within 5 s of the first burst, and did it stay on until the reply?",
    "reply_indicated": "Was the reply indicated within 5 s of its receipt?",
}

_HALF_AN_HOUR_S = 1800  # the mean wait for the receiver's minute
_AWAKE_S = 900


def _request_and_reply(run: Run, script: int, hex_id: str, kind: int) -> None:
    """Switches the beacon on, as the script before this one asks, and then sends this script's reply."""
    with run.purpose("script", number=script - 1):
        run.switch_on(f"script {script - 1}: on")
        if script in _WRONG_REPLIES:  # a receiver that has no fix could not receive it
            await_position(run, f"script {script - 1}")
        else:
            run.measure(f"script {script - 1}", bursts=1)
    with run.purpose("script", number=script):
        run.reply(f"script {script}: send", hex_id, kind)


def _observe(run: Run, key: str, question: str, takes_s: float = 0) -> None:
    with run.purpose("declaration", key):
        run.ask(key, question, answer="yes/no", takes_s=takes_s)


def _utc_test(run: Run, test_id: str, minute: int) -> None:
    """Has the operator watch that the receiver wakes at its minute of each hour."""
    run.switch_on("UTC test: on")
    text = f"Send no reply, and watch the receiver. Did it wake at minute {minute} of the hour, ±5 s, for 15 min?"
    _observe(run, "receiver_wakes", text, _HALF_AN_HOUR_S + _AWAKE_S)
    run.navigate("UTC test: no input", None)
    text = "Watch the receiver, with GNSS away. Has it just woken for the second time?"
    run.ask("UTC test: second wake-up", text, takes_s=3600 - _AWAKE_S)
    run.navigate("UTC test: input", run.beacon.position or PLACE_A)
    run.reply("UTC test: send", test_id, 1)
    text = "Were the two wake-ups an hour apart, and did the reply come within 15 min of the second?"
    _observe(run, "utc_test", text, _AWAKE_S)
    run.switch_off()


def return_link(run: Run) -> None:
    """Item 18, T.007 A.3.8.8. The replies come from a GNSS simulator; the bits and times are measured."""
    if run.requirements.generation == 2:
        run.refuse("the bench has no such test for the second generation")
    coded = run.beacon.coding
    test_id = run.requirements.rls_test_id
    minute = run.requirements.moffset(test_id)
    if not run.beacon.return_link:
        run.refuse("the beacon file declares no RLS protocol")
    run.await_ambient()
    if coded.hex_id != test_id:
        run.recode("rls-test", test_id)
    with run.purpose("script", number=1):
        run.self_test("script 1")
    run.navigate("input", run.beacon.position or PLACE_A)
    _request_and_reply(run, 3, test_id, 1)
    with run.purpose("script", number=3):
        run.measure("script 3", (run.edition.limits["reply_min"].max or 0) * 60, awaiting="reply")
    for name, text in _OBSERVATIONS.items():
        _observe(run, name, text)
    run.switch_off()
    for script, (hex_id, kind) in _WRONG_REPLIES.items():
        _request_and_reply(run, script, hex_id or test_id, kind)
        with run.purpose("script", number=script):
            run.measure(f"script {script}", run.edition["wrong_reply_s"])
        run.switch_off()
    _utc_test(run, test_id, minute)
    if coded.hex_id != test_id:
        run.recode(coded.protocol, coded.hex_id)
