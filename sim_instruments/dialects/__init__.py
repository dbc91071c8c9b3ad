"""One file per instrument family. Each starts as somebody left it, and has the real one's traps."""

from ..instrument import SimulatedInstrument
from .agilent_esa import SimulatedAgilentEsa
from .espec import SimulatedEspec
from .gnss_simulators import SimulatedRsSmbv100B, SimulatedSafranGsg
from .hp_436a import SimulatedHp436A
from .hp_437b import SimulatedHp437B
from .hp_8566 import SimulatedHp8566
from .keysight_34465a import SimulatedKeysight34465A
from .keysight_34970a import SimulatedKeysight34970A
from .keysight_53230a import SimulatedKeysight53230A
from .keysight_n1911a import SimulatedKeysightN1911A
from .keysight_x_series import SimulatedXSeries
from .nmea import NmeaInput
from .pendulum_cnt90 import SimulatedPendulumCnt91
from .positioners import SimulatedEtsLindgren, SimulatedInnco, SimulatedMaturo
from .rs_fsv import SimulatedRsFsw
from .rs_nrp import SimulatedRsNrp
from .rtl_tcp import SimulatedRtlSdr
from .spirent import SimulatedSpirent
from .thermotron import SimulatedThermotron
from .watlow_f4t import SimulatedWatlowF4T
from .weiss_simserv import SimulatedWeissSimServ
from .yokogawa_ta720 import SimulatedYokogawaTa720

# By role and driver name. The first of each role is in the default rack, which has no `mask`.
DIALECTS: dict[str, dict[str, type[SimulatedInstrument]]] = {
    "analyzer": {"keysight-x-series": SimulatedXSeries, "rs-fsv": SimulatedRsFsw, "rtl-tcp": SimulatedRtlSdr},
    "counter": {
        "keysight-53230a": SimulatedKeysight53230A,
        "pendulum-cnt90": SimulatedPendulumCnt91,
        "yokogawa-ta720": SimulatedYokogawaTa720,
    },
    "power_meter": {
        "keysight-n1911a": SimulatedKeysightN1911A,
        "rs-nrp": SimulatedRsNrp,
        "hp-437b": SimulatedHp437B,
        "hp-436a": SimulatedHp436A,
    },
    "spectrum": {
        "keysight-x-series": SimulatedXSeries,
        "rs-fsv": SimulatedRsFsw,
        "agilent-esa": SimulatedAgilentEsa,
        "hp-8566": SimulatedHp8566,
    },
    "mask": {"hp-8566": SimulatedHp8566},
    "chamber": {
        "watlow-f4t": SimulatedWatlowF4T,
        "weiss-simserv": SimulatedWeissSimServ,
        "espec": SimulatedEspec,
        "thermotron": SimulatedThermotron,
    },
    "switch": {"keysight-34970a": SimulatedKeysight34970A},
    "thermometer": {"keysight-34465a": SimulatedKeysight34465A},
    "ammeter": {"keysight-34465a": SimulatedKeysight34465A},
    "gnss": {
        "nmea": NmeaInput,
        "rs-smbv100b": SimulatedRsSmbv100B,
        "safran-gsg": SimulatedSafranGsg,
        "spirent": SimulatedSpirent,
    },
    "turntable": {"ets-lindgren": SimulatedEtsLindgren, "maturo": SimulatedMaturo, "innco": SimulatedInnco},
    "mast": {"ets-lindgren": SimulatedEtsLindgren, "maturo": SimulatedMaturo, "innco": SimulatedInnco},
}
