"""Type-approval bench for 406 MHz beacons.

The names in `__all__` are the whole public interface; every submodule is private. They are
imported on first use, so that `t007 decode` does not wait for numpy.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.analysis.capture import Capture
    from bench.errors import BenchError, LinkError, RackError
    from bench.rack.driver import Driver, Identity
    from bench.rack.roles import ChamberReading, Health, Motion
    from bench.record.campaign import open_campaign
    from bench.runner.run import Run

__all__ = [
    "BenchError",
    "Capture",
    "ChamberReading",
    "Driver",
    "Health",
    "Identity",
    "LinkError",
    "Motion",
    "RackError",
    "Run",
    "open_campaign",
]

# The wheel has the drivers, procedures, simulators and limits inside this package. A checkout has them beside it.
_HERE = Path(__file__).parent
if not (_HERE / "limits").is_dir():
    __path__.append(str(_HERE.parent))

_HOMES = {
    "errors": ("BenchError", "LinkError", "RackError"),
    "analysis.capture": ("Capture",),
    "rack.driver": ("Driver", "Identity"),
    "rack.roles": ("ChamberReading", "Health", "Motion"),
    "record.campaign": ("open_campaign",),
    "runner.run": ("Run",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bench.{home}"), name)
    raise AttributeError(f"module 'bench' has no attribute '{name}'")
