"""One file per instrument family. Each starts as somebody left it, and has the real one's traps."""

from sim_instruments.dialects.agilent_esa import AgilentEsa
from sim_instruments.dialects.espec import Espec
from sim_instruments.dialects.gnss_simulators import RsSmbv100B, SafranGsg
from sim_instruments.dialects.hp_436a import Hp436A
from sim_instruments.dialects.hp_437b import Hp437B
from sim_instruments.dialects.hp_8566 import Hp8566
from sim_instruments.dialects.keysight_34465a import Keysight34465A
from sim_instruments.dialects.keysight_34970a import Keysight34970A
from sim_instruments.dialects.keysight_53230a import Keysight53230A
from sim_instruments.dialects.keysight_n1911a import KeysightN1911A
from sim_instruments.dialects.keysight_x_series import XSeries
from sim_instruments.dialects.nmea import NmeaInput
from sim_instruments.dialects.pendulum_cnt90 import PendulumCnt91
from sim_instruments.dialects.positioners import EtsLindgren, Innco, Maturo
from sim_instruments.dialects.rs_fsv import RsFsw
from sim_instruments.dialects.rs_nrp import RsNrp
from sim_instruments.dialects.rtl_tcp import RtlSdr
from sim_instruments.dialects.thermotron import Thermotron
from sim_instruments.dialects.watlow_f4t import WatlowF4T
from sim_instruments.dialects.weiss_simserv import WeissSimServ
from sim_instruments.instrument import Instrument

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
