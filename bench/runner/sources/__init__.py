"""Burst sources. Each gives an unbroken account of time; nothing outside knows of arming or fetching."""

from bench.rack.station import Station
from bench.runner.journal import Journal
from bench.runner.sources.source import Source
from bench.runner.sources.triggered import TriggeredAnalyzer


def source_for(station: Station, journal: Journal) -> Source:
    return TriggeredAnalyzer(station, journal)
