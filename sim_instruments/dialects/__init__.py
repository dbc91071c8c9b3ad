"""One file per instrument family. Each starts in the real reset state, and has the real one's traps."""

from sim_instruments.dialects.keysight_34465a import Keysight34465A
from sim_instruments.dialects.keysight_34970a import Keysight34970A
from sim_instruments.dialects.keysight_53230a import Keysight53230A
from sim_instruments.dialects.keysight_n1911a import KeysightN1911A
from sim_instruments.dialects.keysight_x_series import XSeries
from sim_instruments.dialects.nmea import NmeaInput
from sim_instruments.dialects.watlow_f4t import WatlowF4T
from sim_instruments.instrument import Instrument

# By role and driver name. The first of each role is in the default rack.
DIALECTS: dict[str, dict[str, type[Instrument]]] = {
    "analyzer": {"keysight-x-series": XSeries},
    "counter": {"keysight-53230a": Keysight53230A},
    "power_meter": {"keysight-n1911a": KeysightN1911A},
    "spectrum": {"keysight-x-series": XSeries},
    "chamber": {"watlow-f4t": WatlowF4T},
    "switch": {"keysight-34970a": Keysight34970A},
    "thermometer": {"keysight-34465a": Keysight34465A},
    "ammeter": {"keysight-34465a": Keysight34465A},
    "gnss": {"nmea": NmeaInput},
}
