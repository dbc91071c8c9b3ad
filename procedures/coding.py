from bench import Run
from bench.message.protocols import family_of
from bench.runner.run import Position
from procedures.places import PLACE_A, PLACE_B, fix


def coding(run: Run, place_a: Position = PLACE_A, place_b: Position = PLACE_B) -> None:
    """Item 16, T.007 A.2.8: sample messages of each protocol in the beacon file."""
    coded = run.beacon.coding
    protocols = sorted(run.beacon.all_protocols, key=lambda protocol: protocol != coded.protocol)
    run.await_ambient()
    for protocol in protocols:
        if protocol != coded.protocol:
            run.recode(protocol)
        if family_of(protocol):
            for column, place in (("operational_b", place_b), ("operational_a", place_a)):
                fix(run, f"{protocol} {column}", place)
                run.switch_off()
            if run.beacon.gnss_self_test:
                run.self_test(f"{protocol} gnss_self_test", gnss=True)
        else:
            run.switch_on()
            run.measure(f"{protocol} operational_a", bursts=1)
            run.switch_off()
        run.self_test(f"{protocol} self_test")
    if protocols[-1] != coded.protocol:
        run.recode(coded.protocol, coded.hex_id)
