"""How a row of the result table is declared. The rows themselves are in the files that end in _rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from bench.inputs.beacon import Beacon
from bench.standards.edition import Limit
from bench.standards.quantities import quantity_of

# The temperatures at which items 1 to 8 are measured, and their labels.
CONDITIONS = {"tmin": "Tmin", "ambient": "Tamb", "tmax": "Tmax"}
# The procedures that check every burst against every limit, and the item of each.
LONG_RUNS = {"thermal-shock": "9", "lifetime": "10", "gradient": "11"}
_LAST_ITEM_BY_TEMPERATURE = 8


class Check(Enum):
    """How a row gets its result. The code is in the item's file, under bench/judging/items."""

    # These three need no code for a new row.
    EVERY_BURST = auto()  # the quantity is measured on each burst, and each value must keep the limit
    EVERY_WINDOW = auto()  # the same, for a quantity that is calculated from a window of 18 bursts
    DECLARED = auto()  # somebody states it, in the beacon file or at a prompt

    OWN = auto()  # the item's file has a function for this row
    NO_TEST = auto()  # the bench has no test for it
    MESSAGE_FIELD = auto()  # one field of every message must be right
    BIPHASE = auto()  # no burst may have a fault in its modulation
    MEAN_FREQUENCY = auto()  # the mean of gate S1 over all the bursts must keep the limit
    OTHER_LIMITS = auto()  # each burst must keep every limit that has no row of its own in the item

    # The standards have more than one method for each of the following.
    PERIOD_SETS = auto()  # sets of 18 periods, of a beacon that has only one repetition period
    PERIODS_BY_PHASE = auto()  # every period of a schedule whose period changes

    SPECTRUM = auto()  # a spectrum that was recorded for the purpose
    SPECTRUM_OF_EVERY_BURST = auto()

    ANTENNA_BY_SHARE = auto()  # one pair of EIRP limits, which a share of the points must keep
    ANTENNA_BY_ELEVATION = auto()  # the same, with EIRP limits that depend on the elevation

    ON_THE_GROUND = auto()  # navigation, with a position that is updated from time to time
    IN_FLIGHT = auto()  # navigation, with a fresh position in each burst


def _any_beacon(beacon: Beacon) -> bool:
    return True


@dataclass(frozen=True)
class Row:
    """A row of the result table, before it has a result."""

    id: str  # the item's number and the quantity's name, such as "1.power_dbm"
    check: Check
    wording: str = ""  # the table's words for it, where they are not the quantity's label
    expected: str = ""  # the range of specification, where no limit gives it
    limit: str = ""  # the key of its limit in the limit file, where that is not the quantity's name
    own_unit: str = ""  # where the table does not give the quantity's usual unit
    applies: Callable[[Beacon], bool] = _any_beacon
    optional: bool = False  # it is shown only where it has a result
    in_c2: bool = True  # Table C2 of 1998 has it too

    @property
    def item(self) -> str:
        return self.id.partition(".")[0]

    @property
    def quantity(self) -> str:
        return self.id.partition(".")[2]

    @property
    def label(self) -> str:
        return self.wording or quantity_of(self.quantity).label

    @property
    def unit(self) -> str:
        return self.own_unit or quantity_of(self.quantity).unit

    @property
    def limit_key(self) -> str:
        return self.limit or self.quantity

    @property
    def by_temperature(self) -> bool:
        """Whether it has a result at each of the three temperatures."""
        return int(self.item) <= _LAST_ITEM_BY_TEMPERATURE and self.check != Check.DECLARED


def declared(row_id: str, wording: str, applies: Callable[[Beacon], bool] = _any_beacon, in_c2: bool = True) -> Row:
    """Returns a row to which somebody must answer yes."""
    return Row(row_id, Check.DECLARED, wording, "yes", applies=applies, in_c2=in_c2)


def by_id(rows: Iterable[Row]) -> dict[str, Row]:
    """Returns the rows in the order of their items. Of two rows with one id, the later takes the earlier's place."""
    unique = {row.id: row for row in rows}
    return {row.id: row for row in sorted(unique.values(), key=lambda row: int(row.item))}


@dataclass(frozen=True)
class Heading:
    """What the report of a family calls itself."""

    title: str
    pre_compliance_title: str  # where the rack had no traceable scales
    table: str  # the name of the table of results
    caveats: tuple[str, ...] = ()  # what the report must say about its own scope
    has_table_c2: bool = True
    methods_are_t007s: bool = True  # or else each method is the bench's own


TYPE_APPROVAL = Heading(
    title="406 MHz beacon type-approval test report",
    pre_compliance_title="406 MHz beacon pre-compliance test report",
    table="Table F.1",
)


@dataclass(frozen=True)
class ResultTable:
    """The items and rows that one family of beacons is tested for."""

    items: Mapping[str, str]  # the titles, by number
    rows: Mapping[str, Row]  # by id, in the table's order
    heading: Heading = TYPE_APPROVAL

    def __post_init__(self) -> None:
        """Each burst is checked once, so all the rows of one quantity must name one limit."""
        first_rows: dict[str, Row] = {}
        for row in self.rows.values():
            if row.check == Check.EVERY_BURST:
                first = first_rows.setdefault(row.quantity, row)
                if row.limit_key != first.limit_key:
                    raise ValueError(f"rows {first.id} and {row.id} name different limits; give one of them Check.OWN")

    def limits_of_every_burst(self, limits: Mapping[str, Limit]) -> dict[str, Limit]:
        """Returns the limit that each row with that check names, by the row's quantity."""
        rows = [row for row in self.rows.values() if row.check == Check.EVERY_BURST and row.limit_key in limits]
        return {row.quantity: limits[row.limit_key] for row in rows}

    def rows_of(self, item: str, *checks: Check) -> list[Row]:
        """Returns the rows of an item that have one of these checks."""
        return [row for row in self.rows.values() if row.item == item and row.check in checks]
