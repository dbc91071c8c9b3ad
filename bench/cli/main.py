"""The commands and their arguments. Each imports what it needs only when it runs, so that t007 starts fast."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Exit, Option

from bench.cli.arguments import (
    Beacon,
    By,
    Campaign,
    Edition,
    Expired,
    Json,
    MovedRack,
    OfTheTest,
    Plugins,
    RackName,
    number,
    pairs,
)
from bench.cli.console import say, set_up_streams
from bench.cli.exits import exit_after_own_fault, exit_with_a_true_status
from bench.cli.memory import keep_freed_memory
from bench.errors import BenchError, InputError

app = typer.Typer(
    help="Type-approval bench for 406 MHz distress beacons (C/S T.007). Start with: t007 demo",
    epilog="Exit status: 0 done and nothing failed; 1 the beacon failed; 2 bad input; 3 incomplete, or a rack fault.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"t007-bench {version('t007-bench')}")
        raise Exit


@app.callback()
def _top(version: Annotated[bool, Option("--version", callback=_version, help="Show the version.")] = False) -> None:
    pass


@app.command()
def demo(out: Annotated[Path | None, Option(metavar="DIR", help="By default t007-demo.")] = None) -> None:
    """Run a whole campaign on the simulated rack, and report it."""
    say("t007 demo: a type-approval campaign on a simulated rack, in about a minute")
    from bench.cli.demo import demo as run_it

    raise Exit(run_it(out))


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a commented beacon file, and a rack file for each kind of rack, to start from."""
    from bench.cli import starting

    starting.init(folder)


@app.command()
def check(
    rack: RackName,
    beacon: Beacon,
    live: Annotated[bool, Option("--live", help="Also switch the beacon on, and compare one burst.")] = False,
    plugin: Plugins = None,
    allow_expired: Expired = False,
) -> None:
    """Check that the rack is fit for a run of 60 hours."""
    from bench.cli import checking

    raise Exit(checking.check(rack, beacon, plugin or [], allow_expired, live))


@app.command()
def reference(
    out: Annotated[Path, Option(metavar="FILE", help="Its ending gives the format: .sigmf, .wv, .waveform.")],
) -> None:
    """Write the reference waveform, for a vector signal generator. Never radiate it."""
    from bench.cli import verifying

    verifying.reference(out)


@app.command()
def verify(
    rack: RackName,
    level: Annotated[float, number("DBM", "A nominal burst's level at the beacon's terminal.", min=-30, max=43)],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder, for the sheet to sign.")],
    frequency: Annotated[float | None, number("MHZ", "The generator's channel; 406.031 by default.", min=1)] = None,
    plugin: Plugins = None,
) -> None:
    """Measure the reference waveform through the rack, and compare it with the truth."""
    from bench.cli import verifying

    raise Exit(verifying.verify(rack, level, out, frequency, plugin or []))


@app.command()
def run(
    procedures: Annotated[list[str], Argument(metavar="PROCEDURE...", help="See t007 procedures; a .py; remaining.")],
    rack: RackName,
    beacon: Beacon,
    out: Annotated[Path | None, Option(metavar="DIR", help="The campaign folder. No run in it is overwritten.")] = None,
    settings: Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A procedure's option.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the timeline, and when a person is needed.")] = False,
    plugin: Plugins = None,
    allow_expired: Expired = False,
    summary: Annotated[bool, Option("--summary", help="In a dry run: a line for each procedure and visit.")] = False,
    start: Annotated[str | None, Option(metavar="TIME", help="Wait until then, such as 'Mon 08:00'.")] = None,
    test: OfTheTest = None,
) -> None:
    """Run procedures, in order, into a campaign."""
    from bench.cli import running

    flags = running.RunFlags(dry_run, summary, start, allow_expired, pairs("--test", test))
    raise Exit(running.run(procedures, rack, beacon, out, pairs("--set", settings), plugin or [], flags))


@app.command()
def look(
    rack: RackName,
    bursts: Annotated[int | None, Option(metavar="N", min=1, help="Stop after so many; else with Ctrl-C.")] = None,
    frequency: Annotated[float | None, number("MHZ", "The channel, if you know it.", min=406, max=406.1)] = None,
    plugin: Plugins = None,
    json: Json = False,
) -> None:
    """Measure each burst that comes, with no beacon file. Nothing is recorded."""
    from bench.cli import looking

    raise Exit(looking.look(rack, bursts, frequency, plugin or [], json))


@app.command()
def status(campaign: Campaign, json: Json = False) -> None:
    """Show how the latest run stands, and what the campaign still lacks."""
    from bench.cli import status

    raise Exit(status.status(campaign, json))


@app.command(context_settings={"ignore_unknown_options": True})
def answer(
    campaign: Campaign,
    text: Annotated[str, Argument(metavar="[ANSWER]")] = "",
    by: Annotated[str, Option(metavar="NAME", help="Who answers. The record keeps the name.")] = "",
) -> None:
    """Answer the prompt that a run is waiting on."""
    from bench.cli import status

    raise Exit(status.answer(campaign, text, by))


@app.command()
def stop(campaign: Campaign, rack: MovedRack = None) -> None:
    """End the latest run and its queue, and make the rack safe."""
    from bench.cli import running

    raise Exit(running.stop(campaign, rack))


@app.command()
def safe(rack: RackName, plugin: Plugins = None) -> None:
    """Make a rack safe, with no campaign: beacon off, chamber to ambient, contacts released."""
    from bench.cli import running

    raise Exit(running.safe(rack, plugin or []))


@app.command()
def resume(campaign: Campaign, rack: MovedRack = None) -> None:
    """Go on with an interrupted run, and then its queue."""
    from bench.cli import running

    raise Exit(running.resume(campaign, rack))


@app.command()
def report(
    campaign: Campaign,
    out: Annotated[Path | None, Option(metavar="FILE", help=".xlsx, .html or .pdf; else DIR/report.xlsx.")] = None,
    edition: Edition = None,
    json: Annotated[bool, Option("--json", help="Print JSON alone, and write a file only with --out.")] = False,
    table: Annotated[str | None, Option(metavar="F.1|C2", help="The table of results that the PDF has.")] = None,
) -> None:
    """Judge the campaign, and write its report."""
    from bench.cli import results

    raise Exit(results.report(campaign, [out] if out else [], edition, json, table))


@app.command()
def amend(
    campaign: Campaign,
    settings: Annotated[list[str], Option("--set", metavar="KEY=VALUE", help="A beacon file's key, or ROLE.loss_db.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why; the report shows it.")],
    by: By,
    run: Annotated[list[str] | None, Option(metavar="NAME", help="Only this run; by default all.")] = None,
) -> None:
    """Correct what was typed, after the run. No stored row is changed."""
    from bench.cli import adding

    raise Exit(adding.amend(campaign, pairs("--set", settings), reason, by, run or []))


@app.command()
def note(
    campaign: Campaign,
    text: Annotated[str, Argument(help="The remark, a caption, an annex's title, or why a note is withdrawn.")] = "",
    by: Annotated[str | None, Option(metavar="NAME", help="Who answers for it.")] = None,
    item: Annotated[int | None, Option(metavar="N", help="The item that it belongs to.")] = None,
    deviation: Annotated[bool, Option("--deviation", help="It is a deviation from the procedure.")] = False,
    photo: Annotated[Path | None, Option(metavar="FILE", help="A photograph, as JPEG or PNG.")] = None,
    attach: Annotated[Path | None, Option(metavar="FILE.pdf", help="An annex, for the end of the PDF.")] = None,
    logo: Annotated[Path | None, Option(metavar="FILE", help="The laboratory's logo, for the cover.")] = None,
    withdraw: Annotated[int | None, Option(metavar="N", help="Withdraw the note of this number.")] = None,
) -> None:
    """Add a remark, a deviation, a photograph or an annex to the report, or withdraw one."""
    from bench.cli import adding

    if withdraw is None:
        raise Exit(adding.note(campaign, text, by, item, deviation, adding.Enclosure(photo, attach, logo)))
    if any((item, deviation, photo, attach, logo)):
        raise InputError("--withdraw adds nothing. Add the new note with a second command")
    raise Exit(adding.withdraw(campaign, withdraw, text, by))


@app.command()
def trace(
    campaign: Campaign,
    row: Annotated[str, Argument(help="A row's id, such as 9.power_dbm.")],
    json: Json = False,
) -> None:
    """Show the runs, bursts and captures behind a row of the report."""
    from bench.cli import tracing

    raise Exit(tracing.trace(campaign, row, json))


@app.command()
def limits(
    out: Annotated[Path, Option(metavar="FILE", help="A new limit file, with the ending .toml.")],
    edition: Edition = "2024",
) -> None:
    """Write the unconfirmed limits as a checklist, to check against your copy of the standard."""
    from bench.cli import checklist

    raise Exit(checklist.write(out, edition or "2024"))


@app.command()
def accept(
    campaign: Campaign,
    finding: Annotated[str, Argument(help="Its id, as t007 report gives it.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why it does not matter; the report shows it.")],
    by: By,
) -> None:
    """Accept a finding, so that it no longer leaves its item incomplete."""
    from bench.cli import adding

    raise Exit(adding.accept(campaign, finding, reason, by))


@app.command()
def export(campaign: Campaign, out: Annotated[Path, Option(metavar="FILE.csv")]) -> None:
    """Write the bursts of every run as CSV."""
    from bench.cli import results

    raise Exit(results.export(campaign, out))


@app.command("import")
def import_(
    kind: Annotated[
        str,
        Argument(
            help="lifetime, gradient, thermal-shock, currents, coding, navigation, ageing, tcxo, satellite, antenna."
        ),
    ],
    file: Annotated[Path, Argument(help="CSV, TSV or xlsx.")],
    beacon: Beacon,
    out: Annotated[Path, Option(metavar="DIR", help="The campaign folder.")],
    column: Annotated[
        list[str] | None, Option(metavar="THEIRS=OURS", help="Name a column, with its unit: T=time_h.")
    ] = None,
    half: Annotated[str | None, Option(metavar="up|down", help="gradient: which half the table holds.")] = None,
    soak_c: Annotated[float | None, number("°C", "thermal-shock: the soak temperature.")] = None,
    switch_on: Annotated[
        str | None, Option(metavar="TIME", help="When the beacon was switched on, if the table has clock times.")
    ] = None,
    position: Annotated[str | None, Option(metavar="LAT,LON", help="satellite: where the beacon was.")] = None,
    configuration: Annotated[int | None, Option(metavar="N", help="antenna: 1 to 4; satellite: 5 to 8.")] = None,
    antenna_factor: Annotated[float | None, number("DB/M", "antenna: of the range's dipole.", min=-20, max=60)] = None,
    cable_loss: Annotated[float | None, number("DB", "antenna: from dipole to receiver.", min=-60, max=100)] = None,
    distance: Annotated[float | None, number("M", "antenna: the horizontal distance.", min=0.1, max=1e4)] = None,
    range_factor: Annotated[float | None, number("DB", "antenna: EIRP less received.", min=-50, max=200)] = None,
    power: Annotated[float | None, number("DBM", "antenna: the power at ambient.", min=20, max=50)] = None,
    residual_limit: Annotated[float | None, number("X", "tcxo: the data sheet's.", min=0, max=1e-6)] = None,
    slope_limit: Annotated[float | None, number("X", "tcxo: the same, per minute.", min=0, max=1e-6)] = None,
    ramp_slope_limit: Annotated[float | None, number("X", "tcxo: the same, on a ramp.", min=0, max=1e-6)] = None,
    simulated: Annotated[bool, Option("--simulated", help="The table is made up: say so in the report.")] = False,
    test: OfTheTest = None,
) -> None:
    """Add results that were measured elsewhere."""
    from bench.cli import importing

    options = {
        "half": half,
        "soak_c": soak_c,
        "position": position,
        "configuration": configuration,
        "power": power,
        "antenna_factor": antenna_factor,
        "cable_loss": cable_loss,
        "distance": distance,
        "range_factor": range_factor,
        "residual_limit": residual_limit,
        "slope_limit": slope_limit,
        "ramp_slope_limit": ramp_slope_limit,
    }
    renames = pairs("--column", column)
    stored = importing.store(kind, file, beacon, out, renames, options, simulated, switch_on, pairs("--test", test))
    raise Exit(importing.tell(stored))


@app.command()
def declare(beacon: Beacon, out: Annotated[Path, Option(metavar="DIR", help="The campaign folder.")]) -> None:
    """Add what a beacon file declares to a campaign, after its runs."""
    from bench.cli import importing

    raise Exit(importing.declare(beacon, out))


@app.command(context_settings={"allow_extra_args": True})
def analyze(
    context: typer.Context,
    file: Annotated[Path, Argument(help="SigMF, .iq.tar, .csv, .mat, WAV, raw I/Q, or time stamps.")],
    rate: Annotated[float | None, number("HZ", "The sample rate, if the file lacks it.", min=1)] = None,
    center: Annotated[float | None, number("HZ", "The centre frequency, if the file lacks it.", min=0)] = None,
    kind: Annotated[str | None, Option("--format", metavar="KIND", help="In place of the file's extension.")] = None,
    loss: Annotated[float | None, number("DB", "Path loss; the power is then judged.", min=-100, max=120)] = None,
    lo: Annotated[float | None, number("HZ", "For time stamps: the mixer's oscillator.", min=0)] = None,
    cycles: Annotated[
        int | None, Option(metavar="N", min=1, max=10**7, help="For time stamps: the cycles to a row.")
    ] = None,
    edition: Edition = "2024",
    plot: Annotated[bool, Option("--plot", help="Draw the first burst, as FILE.png or a name given after it.")] = False,
    json: Json = False,
) -> None:
    """Measure each burst in a capture, or read the messages in receiver audio."""
    from bench.cli import analyzing

    # The only further argument that may come is the picture's name, after --plot.
    most_arguments = 1 if plot else 0
    if len(context.args) > most_arguments:
        raise InputError(f"unexpected argument '{context.args[-1]}'; analyze takes one file")
    picture = None
    if context.args:
        picture = Path(context.args[0])
    elif plot:
        picture = Path(f"{file.stem}.png")
    raise Exit(analyzing.run(file, rate, center, kind, loss, edition or "2024", picture, json, lo, cycles))


@app.command()
def decode(
    messages: Annotated[list[str], Argument(metavar="HEX...", help="Or - for one a line from standard input.")],
    json: Json = False,
) -> None:
    """Decode messages or IDs of either generation, field by field."""
    from bench.cli import decoding

    raise Exit(decoding.run(messages, json))


@app.command()
def sim(
    write_rack: Annotated[Path, Option(metavar="FILE", help="The rack file to write, once it listens.")],
    beacon: Annotated[Path | None, Option(metavar="FILE", help="The beacon file.")] = None,
    reference: Annotated[bool, Option("--reference", help="A generator plays the reference loop instead.")] = False,
    use: Annotated[list[str] | None, Option(metavar="ROLE=DRIVER", help="Another instrument, manual or none.")] = None,
    speed: Annotated[float | None, number("N", "Run freely at N times real time.", min=0.01, max=1e5)] = None,
    fault: Annotated[
        list[str] | None, Option(metavar="KIND[:ROLE]@WHEN[+LONG]", help="As drop:analyzer@3h+90s.")
    ] = None,
    storm: Annotated[int | None, Option(metavar="SEED", help="Link faults at random.")] = None,
    storm_every: Annotated[float, number("S", "Mean seconds between them.", min=10)] = 900,
    link: Annotated[str, Option(metavar="KIND", help="For SCPI instruments: socket, vxi11 or hislip.")] = "socket",
    reply_ms: Annotated[
        tuple[float, float] | None, Option(metavar="LEAST MOST", help="Each reply's delay; 2 to 15 by default.")
    ] = None,
    handover_s: Annotated[float | None, number("S", "A capture's transfer; 2 by default.", min=0, max=600)] = None,
    attached: Annotated[bool, Option("--attached", hidden=True)] = False,
    later_h: Annotated[float, Option(hidden=True)] = 0,
) -> None:
    """Serve a simulated rack on loopback until stopped."""
    from bench.cli import simulation

    chosen = {role.lower().replace("-", "_"): driver.lower() for role, driver in pairs("--use", use).items()}
    simulation.serve(
        beacon,
        write_rack,
        attached,
        reference,
        use=chosen,
        speed=speed,
        faults=fault or [],
        storm=storm,
        reply_ms=reply_ms,
        handover_s=handover_s,
        storm_every_s=storm_every,
        link=link.lower(),
        later_s=3600 * later_h,
    )


@app.command()
def monitor(
    campaign: Campaign,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8406,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any other than loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="T007_TOKEN", help="The secret that the page's address carries.")
    ] = None,
    name: Annotated[list[str] | None, Option(metavar="HOST", help="A further name that this computer goes by.")] = None,
    answers: Annotated[bool, Option("--answers", help="Take answers to prompts. It needs --token.")] = False,
) -> None:
    """Serve a live page of the campaign. It is read-only, unless it takes answers."""
    from bench.monitor.server import serve

    serve(campaign, host, port, token, name or [], say, answers)


@app.command()
def drivers(json: Json = False, plugin: Plugins = None) -> None:
    """List the drivers, with their roles and options."""
    from bench.cli import listing

    raise Exit(listing.drivers(plugin or [], json))


@app.command()
def procedures(plugin: Plugins = None) -> None:
    """List the procedures, with their options."""
    from bench.cli import listing

    raise Exit(listing.procedures(plugin or []))


class _Notes(logging.Handler):
    """Prints the log on whatever the error stream is at that moment. During a run, that is one that never waits."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}", error=True)


def run_command() -> None:
    """Runs the command that the arguments name, and exits. Only a fault in the bench's own code comes through."""
    set_up_streams()
    logging.getLogger("bench").handlers = [_Notes()]
    keep_freed_memory()
    try:
        # On Windows, the library would put the home folder in the place of a ~ in a user's text.
        app(prog_name="t007", windows_expand_args=False)
    except SystemExit as end:
        exit_with_a_true_status(end)
    except BenchError as error:
        say(f"error: {error}", error=True)
        sys.exit(error.exit_status)
    except OSError as error:
        say(f"error: {error.filename or 'the system'}: {error.strerror or error}", error=True)
        sys.exit(InputError.exit_status)


def main() -> None:
    try:
        run_command()
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a library is no Exception
        exit_after_own_fault(error)
