"""t007 reference and t007 verify."""

from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from statistics import median

from bench.acquisition.racks import open_front_end
from bench.cli.console import ExitStatus, say, say_table
from bench.cli.progress import Progress
from bench.cli.simulation import named_rack
from bench.errors import InputError
from bench.inputs.verification import FILE, Verification
from bench.record.campaign import make_folder
from bench.record.folder import replacing
from bench.reference.cases import CASES, CHANNEL_MHZ, LOOP_S, as_beacon
from bench.reference.files import write_reference
from bench.reference.signal import COUNT, HEADROOM_DB, RATE_HZ
from bench.standards.edition import load_edition
from bench.standards.requirements import Requirements


def reference(out: Path) -> None:
    write_reference(out)
    say(f"Wrote {out}: {len(CASES)} bursts in a loop of {LOOP_S:g} s, {COUNT / 1e6:.1f} million samples.")
    say(f"Play it at {RATE_HZ / 1e3:g} kS/s on {CHANNEL_MHZ} MHz, with the level control (ALC) off.")
    say(f"A nominal burst lies {HEADROOM_DB:g} dB under full scale; give its level to t007 verify --level.")
    say("IT MUST NEVER BE RADIATED: it is a beacon's signal on a distress frequency. Use cables only.")


def _measure(rack_name: str, level_dbm: float, channel_mhz: float, files: Sequence[Path]) -> Verification:
    from bench.verification.compare import compare, noise_floor_dbm
    from bench.verification.listen import for_level, listen_to_the_loop

    beacon = as_beacon(channel_mhz)
    edition = load_edition("2024")
    with named_rack(rack_name, None, files) as (rack, _), open_front_end(for_level(rack, level_dbm)) as front_end:
        station = front_end.station
        with Progress() as progress:
            progress.say("Listening to the reference loop, for 11 to 20 minutes")
            listened = listen_to_the_loop(front_end, Requirements(edition, beacon), progress.say)
        roles = list(station.connections)
        blind_s = [one.values["blind_s"] for one in listened.samples[1:]]
        return Verification(
            made_utc=datetime.fromtimestamp(station.clock.utc(), UTC),
            software=version("t007-bench"),
            laboratory=rack.laboratory,
            simulated=station.simulated,
            level_dbm=level_dbm,
            channel_mhz=channel_mhz,
            instruments={role: one.identity.text for role, one in station.connections.items() if one.identity},
            losses_db={role: rack.instruments[role].loss_db or 0 for role in roles},
            options={role: rack.instruments[role].model_extra or {} for role in roles},
            unproven=front_end.uncalibrated,
            remarks=listened.remarks,
            bursts=len(listened.samples),
            blind_s=median(blind_s) if blind_s else None,
            noise_floor_dbm=noise_floor_dbm(listened),
            checks=compare(listened, Requirements(edition, beacon, front_end.uncalibrated), front_end),
        )


def verify(rack_name: str, level_dbm: float, out: Path, channel_mhz: float | None, files: Sequence[Path]) -> int:
    from bench.report import verification as sheet
    from bench.report.formats import write_document

    if (out / FILE).exists():
        raise InputError(f"{out}: holds a verification already, which is left as it is; use a new folder")
    make_folder(out)
    found = _measure(rack_name, level_dbm, channel_mhz or CHANNEL_MHZ, files)
    with replacing(out / FILE) as scratch:
        scratch.write_text(found.model_dump_json(indent=1), encoding="utf-8")
    sheets = [out / f"verification.{ending}" for ending in ("pdf", "html", "xlsx")]
    for path in sheets:
        write_document(sheet.verification_document(found), path)
    say_table([sheet.HEADER, *map(sheet.line_of, found.checks)])
    say_table(sheet.particulars(found))
    for text in sheet.causes(found):
        say(text)
    result = found.result
    if found.simulated:
        result += " (SIMULATED)"
    say(f"The rack is {result}. The sheet to sign is {sheets[0]}")
    if found.out:
        return ExitStatus.INCOMPLETE
    return ExitStatus.DONE
