import pytest
from harness import ROOT

from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.standards.edition import load_edition
from bench.standards.requirements import Requirements


@pytest.mark.parametrize("name", ["1998", "2019", "2024"])
def test_every_figure_carries_its_clause_and_basis(name):
    edition = load_edition(name)
    figures = [
        *edition.limits.values(),
        *edition.settings.values(),
        *edition.classes.values(),
        *edition.channels.values(),
    ]
    assert all(figure.clause and figure.basis != "lab" for figure in [*figures, edition.mask])


def test_the_limits_folder_is_no_package():
    assert sorted(path.name for path in (ROOT / "limits").iterdir()) == [
        "1998.toml",
        "2019.toml",
        "2024.toml",
        "t018-2024.toml",
    ]


@pytest.mark.parametrize(("name", "lowest"), [("2019", 396), ("2024", 399.6)])
def test_the_tight_rls_bit_rate_is_for_2024_only(lab, name, lowest):
    beacon = read_beacon(lab.beacon(hex_id="193BFCE031BFDFF").beacon_file)
    assert Requirements(load_edition(name), beacon).limits["bit_rate_bps"].min == lowest


@pytest.mark.parametrize(
    ("keys", "said"), [({"temperature_class": 0}, "no temperature class 0"), ({"frequency_mhz": 406.037}, "no channel")]
)
def test_what_1998_did_not_have_is_refused(lab, keys, said):
    with pytest.raises(InputError, match=said):
        Requirements(load_edition("1998"), read_beacon(lab.beacon(**keys).beacon_file))


def test_a_changed_limit_keeps_its_other_bound_but_no_longer_claims_to_be_read(lab):
    limit = load_edition(str(lab.edition(limits={"power_dbm": {"min": 36}}))).limits["power_dbm"]
    assert (limit.min, limit.max, limit.basis) == (36, 39, "lab")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('extends = "2024"\n[limits]\npowr_dbm = {min = 36}', "did you mean 'power_dbm'"),
        ('extends = "2024"\n[limits]\npower_dbm = {mim = 36}', "did you mean 'min'"),
        ('extends = "2024"\n[limits]\npower_dbm = {min = 40}', "min is above max"),
        ('extends = "2024"\nwithout = ["limits.power_dbm"]', "power_dbm is missing"),
        ('extends = "2024"\nlimits = 3', "must be tables"),
        ('extends = "own.toml"', "extends itself"),
        ('extends = "2024"\n[limits]\npower_dbm = 36', "power_dbm: expected a table, such as { min = "),
        ('extends = "2025"', "unknown edition"),
    ],
)
def test_a_fault_in_a_limit_file_is_named(lab, text, said):
    with pytest.raises(InputError, match=said):
        load_edition(str(lab.write("own.toml", text)))
