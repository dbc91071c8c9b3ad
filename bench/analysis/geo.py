"""Distances on the Earth, as the published reports compute them."""

import math
from collections.abc import Sequence

_RADIUS_M = 6367e3


def distance_m(one: Sequence[float], other: Sequence[float]) -> float:
    """Returns the haversine distance between two (latitude, longitude) in degrees."""
    (lat1, lon1) = map(math.radians, one)
    (lat2, lon2) = map(math.radians, other)
    chord = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * _RADIUS_M * math.asin(min(1.0, math.sqrt(chord)))
