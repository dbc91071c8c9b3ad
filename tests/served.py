"""One instrument on a loopback port, with no rack around it."""

import threading
from types import SimpleNamespace

from bench import Driver
from bench.drivers.link import VisaLink
from bench.inputs.rack import Instrument as Config
from sim_instruments.instrument import Busy, SimulatedInstrument
from sim_instruments.links import LINKS
from sim_instruments.ports import Ports


class Parrot(SimulatedInstrument):
    """It answers from `replies`, or else repeats a query. While `held()` is true it answers nothing."""

    def __init__(self, replies):
        super().__init__(SimpleNamespace(now=0.0, rng=None), "parrot")
        self.replies, self.heard, self.clears = replies, [], 0
        self.held = lambda: False

    def handle(self, line):
        if self.held():
            raise Busy
        self.heard.append(line)
        return self.replies.get(line, line.encode()) if line.endswith("?") else None

    def device_clear(self):
        self.clears += 1


def serve(stack, link, replies=None):
    """The port of a parrot."""
    ports, stop = Ports(late_s=0), threading.Event()
    port = ports.open(Parrot(replies or {}), LINKS[link])

    def run():
        while not stop.is_set():
            ports.wait(0.002)
            ports.answer()
        ports.close()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    stack.callback(thread.join)
    stack.callback(stop.set)
    return port


def open_link(stack, resource, driver=Driver, **keys):
    link = VisaLink(Config(driver="any", resource=resource, **keys), driver, "@py", lambda command, reply: None)
    stack.callback(link.close)
    link.open()
    return link
