"""Each limit file has the figures that were typed from its sources, and no others."""

import pytest
from harness import ROOT
from typed_limits import EDITIONS, Bounds, at_least, at_most

from bench.standards.edition import load_edition

TABLES = ["limits", "settings", "classes", "channels", "mask", "uncertainty"]

# The sources print "< −10 dBm" and "> 24 h". These files also accept a value that is exactly on the bound.
LEVEL_INCLUDED = {"pre_burst_dbm": at_most(-10)}
LIFETIME_INCLUDED = {"duration_h": at_least(24)}
# The files cut 370 min to four decimals of an hour, which is 0.24 s less.
HOURS_CUT = {
    "dt_duration_h": at_least(6.1666),
    "dt_combined_duration_h": at_least(30.1666),
}
# By edition and table, these are the figures that a file has in the place of the typed ones.
KNOWN_DIFFERENCES = {
    ("1998", "limits"): LIFETIME_INCLUDED,
    ("2019", "limits"): LEVEL_INCLUDED | LIFETIME_INCLUDED,
    ("2024", "limits"): LEVEL_INCLUDED | HOURS_CUT,
    ("t018-2024", "limits"): HOURS_CUT,
    # An offset in a limit file must be positive, so the first step starts at 1 Hz.
    ("t018-2024", "mask"): {"steps": [[1, -20], [40_000, -35], [50_000, -40]]},
}


def figures_of(entry):
    """Return an entry's figures, without the words that say where they come from."""
    return entry.model_dump(mode="json", exclude={"clause", "basis"})


def read_limit_file(name):
    """Return the tables of a limit file in the form of the typed ones. Nothing else here knows how it is loaded."""
    edition = load_edition(name)
    return {
        "limits": {key: Bounds(**figures_of(limit)) for key, limit in edition.limits.items()},
        "settings": {key: setting.value for key, setting in edition.settings.items()},
        "classes": {key: figures_of(entry) for key, entry in edition.classes.items()},
        "channels": {key: figures_of(entry) for key, entry in edition.channels.items()},
        "mask": figures_of(edition.mask),
        "uncertainty": edition.uncertainty,
    }


def test_every_limit_file_is_typed():
    assert {path.stem for path in (ROOT / "limits").glob("*.toml")} == set(EDITIONS)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("name", EDITIONS)
def test_a_limit_file_has_the_typed_figures_and_no_others(name, table):
    expected = EDITIONS[name][table] | KNOWN_DIFFERENCES.get((name, table), {})
    assert read_limit_file(name)[table] == expected
