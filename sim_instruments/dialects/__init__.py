"""One file per instrument family. Each starts as somebody left it, and has the real one's traps."""

from ..instrument import Instrument
from .agilent_esa import AgilentEsa
from .espec import Espec
from .gnss_simulators import RsSmbv100B, SafranGsg
from .hp_436a import Hp436A
from .hp_437b import Hp437B
from .hp_8566 import Hp8566
from .keysight_34465a import Keysight34465A
from .keysight_34970a import Keysight34970A
from .keysight_53230a import Keysight53230A
from .keysight_n1911a import KeysightN1911A
from .keysight_x_series import XSeries
from .nmea import NmeaInput
from .pendulum_cnt90 import PendulumCnt91
from .positioners import EtsLindgren, Innco, Maturo
from .rs_fsv import RsFsw
from .rs_nrp import RsNrp
from .rtl_tcp import RtlSdr
from .thermotron import Thermotron
from .watlow_f4t import WatlowF4T
from .weiss_simserv import WeissSimServ

# By role and driver name. The first of each role is in the default rack.
DIALECTS: dict[str, dict[str, type[Instrument]]] = {
    "analyzer": {"keysight-x-series": XSeries, "rs-fsv": RsFsw, "rtl-tcp": RtlSdr},
    "counter": {"keysight-53230a": Keysight53230A, "pendulum-cnt90": PendulumCnt91},
    "power_meter": {"keysight-n1911a": KeysightN1911A, "rs-nrp": RsNrp, "hp-437b": Hp437B, "hp-436a": Hp436A},
    "spectrum": {"keysight-x-series": XSeries, "rs-fsv": RsFsw, "agilent-esa": AgilentEsa, "hp-8566": Hp8566},
    "chamber": {"watlow-f4t": WatlowF4T, "weiss-simserv": WeissSimServ, "espec": Espec, "thermotron": Thermotron},
    "switch": {"keysight-34970a": Keysight34970A},
    "thermometer": {"keysight-34465a": Keysight34465A},
    "ammeter": {"keysight-34465a": Keysight34465A},
    "gnss": {"nmea": NmeaInput, "rs-smbv100b": RsSmbv100B, "safran-gsg": SafranGsg},
    "turntable": {"ets-lindgren": EtsLindgren, "maturo": Maturo, "innco": Innco},
    "mast": {"ets-lindgren": EtsLindgren, "maturo": Maturo, "innco": Innco},
}
