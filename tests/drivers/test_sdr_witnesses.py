"""Debian's own rtl_tcp and SoapySDR module, over a stand-in for librtlsdr that plays a closed-form burst.

They run on the real clock, and the burst comes round again, so a busy machine only makes the wait longer.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import toml, wait_for
from truth import CENTER_HZ, Truth

from bench.acquisition.stream import OFFSET_HZ

CHANNEL_HZ, RATE_HZ, LOOP = 406.028e6, 1_024_000, 16 * 131_072
TRUTH = Truth(rate=RATE_HZ, offset_hz=CHANNEL_HZ - CENTER_HZ + 214, start_s=0.8, length_s=LOOP / RATE_HZ + 1e-7)
DEBIAN = Path("/usr/lib/python3/dist-packages")
MODULES = list(Path("/usr/lib").glob("*/SoapySDR/modules*/*.so")) + list(Path("/usr/local/lib").glob("SoapySDR/*/*.so"))
SOAPY = list(DEBIAN.glob(f"_SoapySDR.cpython-{sys.version_info.major}{sys.version_info.minor}-*.so"))
LISTEN = """
import json, sys, time
from contextlib import suppress
from pathlib import Path
from bench import RackError
from bench.cli.running import requirements_of
from bench.inputs.rack import read_rack
from bench.acquisition.front_end import capture_setup
from bench.acquisition.racks import open_front_end
from bench.acquisition.stream import BurstFound

requirements = requirements_of(Path(sys.argv[2]))
with open_front_end(read_rack(Path(sys.argv[1]))) as rack:
    burst, setup = None, capture_setup(rack.listener, requirements)
    while not (burst and burst.message_hex):
        time.sleep(0.05)
        with suppress(RackError):
            rack.listener.once(lambda receiver: rack.stream.catch_up(setup))
        if rack.stream.news and isinstance(news := rack.stream.news.popleft(), BurstFound):
            measurement = rack.measure(news, requirements)
            burst = measurement and measurement.burst
print(json.dumps({"message": burst.message_hex, "unproven": rack.uncalibrated, **burst.values}))
"""

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


@pytest.fixture(scope="module")
def preloaded(tmp_path_factory):
    """The environment in which a program meets the stand-in."""
    folder = tmp_path_factory.mktemp("rtlsdr")
    source = Path(__file__).with_name("rtlsdr_stand_in.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", folder / "stand_in.so", source], check=True)
    samples = TRUTH.capture().samples
    shift = np.exp(2j * np.pi * (CENTER_HZ - CHANNEL_HZ + OFFSET_HZ) / RATE_HZ * np.arange(len(samples)))
    parts = (samples * shift * 0.5 / np.abs(samples).max() + 0.02).view(float)
    np.rint(parts * 127.5 + 127.5).astype(np.uint8).tofile(folder / "loop.cu8")
    return os.environ | {"LD_PRELOAD": str(folder / "stand_in.so"), "T007_CU8": str(folder / "loop.cu8")}


def hears_the_truth(lab, driver, resource, environment):
    lab.write("rack.toml", toml({"instruments": {"analyzer": {"driver": driver, "resource": resource, "loss_db": 60}}}))
    command = [sys.executable, "-c", LISTEN, lab.rack_file, lab.beacon_file]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240, check=False)
    assert done.returncode == 0, done.stderr
    heard, true = json.loads(done.stdout), TRUTH.expected()
    assert (heard["message"], heard["unproven"]) == (TRUTH.message, ["frequency", "power"])
    for name, allowed in {"f1_hz": 0.005, "f3_hz": 0.005, "phase_pos_rad": 0.004, "mod_rise_us": 2.5}.items():
        assert heard[name] == pytest.approx(true[name], abs=allowed), name


@pytest.mark.skipif(not shutil.which("rtl_tcp"), reason="needs Debian's rtl-sdr")
@pytest.mark.slow
def test_the_real_rtl_tcp(lab, preloaded):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = lab.enter_context((lab.folder / "server.txt").open("wb"))
    server = subprocess.Popen(["rtl_tcp", "-a", "127.0.0.1", "-p", str(port)], env=preloaded, stdout=log, stderr=log)
    lab.callback(server.wait)
    lab.callback(server.kill)
    wait_for(lambda: b"Tuned" in (lab.folder / "server.txt").read_bytes())
    hears_the_truth(lab, "rtl-tcp", f"TCPIP0::127.0.0.1::{port}::SOCKET", os.environ)


@pytest.mark.skipif(not SOAPY, reason="needs Debian's python3-soapysdr, for this version of Python")
@pytest.mark.skipif(
    [module.name for module in MODULES] != ["librtlsdrSupport.so"], reason="needs the RTL module, and no other"
)
@pytest.mark.slow
def test_the_real_soapysdr_with_its_rtl_module(lab, preloaded):
    (only := lab.folder / "path").mkdir()
    for file in (DEBIAN / "SoapySDR.py", *SOAPY):
        (only / file.name).symlink_to(file)
    path = os.pathsep.join(filter(None, (str(only), os.environ.get("PYTHONPATH"))))
    hears_the_truth(lab, "soapysdr", "driver=rtlsdr,serial=00000001", preloaded | {"PYTHONPATH": path})
