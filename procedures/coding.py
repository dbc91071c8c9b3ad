from bench import Run

from .places import PLACE_A, PLACE_B, Position, fix


def _samples(run: Run, protocol: str, place_a: Position, place_b: Position) -> None:
    """Takes one protocol's sample messages. A location protocol gives one at each of two places."""
    if run.requirements.position_family(protocol):
        with run.purpose("sample at B"):
            fix(run, f"{protocol} operational_b", place_b)
        run.switch_off()
        with run.purpose("sample at A"):
            fix(run, f"{protocol} operational_a", place_a)
        run.switch_off()
        if run.beacon.gnss_self_test:
            with run.purpose("GNSS self-test"):
                run.self_test(f"{protocol} gnss_self_test", gnss=True)
    else:
        run.switch_on()
        with run.purpose("sample at A"):
            run.measure(f"{protocol} operational_a", bursts=1)
        run.switch_off()
    with run.purpose("self-test"):
        run.self_test(f"{protocol} self_test")


def coding(run: Run, place_a: Position = PLACE_A, place_b: Position = PLACE_B) -> None:
    """Item 16, T.007 A.2.8: sample messages of each protocol in the beacon file."""
    if run.requirements.generation == 2:
        run.refuse("the bench has no such test for the second generation")
    coded = run.beacon.coding
    protocols = sorted(run.beacon.all_protocols, key=lambda protocol: protocol != coded.protocol)  # its own first
    run.await_ambient()
    for protocol in protocols:
        if protocol != coded.protocol:
            run.recode(protocol)
        with run.purpose(case=protocol):
            _samples(run, protocol, place_a, place_b)
    if protocols[-1] != coded.protocol:
        run.recode(coded.protocol, coded.hex_id)
