"""Burst sources. Each gives an unbroken account of time; nothing outside knows of arming or fetching."""

from bench.rack.station import Station
from bench.runner.journal import Journal
from bench.runner.sources.source import Source
from bench.runner.sources.stamped import CounterRack
from bench.runner.sources.streamed import StreamedReceiver
from bench.runner.sources.triggered import TriggeredAnalyzer


def source_for(station: Station, journal: Journal) -> Source:
    if station.stream:
        return StreamedReceiver(station, journal)
    return CounterRack(station, journal) if station.stamper else TriggeredAnalyzer(station, journal)
