"""A rack that stays awake for its bench must not take a core that is wanted."""

import socket
import time
from contextlib import closing

from served import Parrot

from sim_instruments import ports


def test_it_watches_only_after_a_command_and_until_another_process_takes_the_core(monkeypatch):
    turns = []
    monkeypatch.setattr(ports, "_give_way", lambda: turns.append(time.sleep(0.002)))
    monkeypatch.setattr(ports, "_WATCHFUL_S", 5)
    monkeypatch.setattr(ports, "_STAY_AWAY", 1e6)
    with closing(ports.Ports(late_s=0)) as rack:
        port = rack.open(Parrot({}))
        assert (rack.wait(0, watchful=True), len(turns)) == (False, 0)
        with socket.create_connection(("127.0.0.1", port.number)):
            assert rack.wait(60)
            assert (rack.wait(0), len(turns)) == (False, 0)
            assert (rack.wait(0, watchful=True), len(turns)) == (False, 1)
            assert (rack.wait(0, watchful=True), len(turns)) == (False, 1)
