"""The commands that prepare a rack, and start, watch and end a run."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Exit, Option

from bench.cli.arguments import (
    Beacon,
    Campaign,
    Expired,
    Json,
    MovedRack,
    OfTheTest,
    Plugins,
    RackName,
    number,
    pairs,
)
from bench.cli.console import say

app = typer.Typer()


@app.command()
def demo(
    out: Annotated[Path | None, Option(metavar="DIR", help="The new campaign folder. By default t007-demo.")] = None,
) -> None:
    """Run a whole campaign on the simulated rack, and report it."""
    say("t007 demo: a type-approval campaign on a simulated rack, in about a minute")
    from bench.cli.demo import demo as run_it

    raise Exit(run_it(out))


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a beacon file and three rack files, for you to edit."""
    from bench.cli import starting

    starting.init(folder)


@app.command()
def check(
    rack: RackName,
    beacon: Beacon,
    live: Annotated[bool, Option("--live", help="Also switch the beacon on, and measure one burst.")] = False,
    plugin: Plugins = None,
    allow_expired: Expired = False,
) -> None:
    """Check that the rack is ready for a run of 60 hours."""
    from bench.cli import checking

    raise Exit(checking.check(rack, beacon, plugin or [], allow_expired, live))


@app.command()
def reference(
    out: Annotated[Path, Option(metavar="FILE", help="The ending chooses the format: .sigmf, .wv or .waveform.")],
) -> None:
    """Write the reference waveform, for a vector signal generator. Never radiate it."""
    from bench.cli import verifying

    verifying.reference(out)


@app.command()
def verify(
    rack: RackName,
    level: Annotated[
        float, number("DBM", "The generator's level, where the beacon is usually connected.", min=-30, max=43)
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder. The verification sheet is written there.")],
    frequency: Annotated[float | None, number("MHZ", "The generator's frequency. By default 406.031.", min=1)] = None,
    plugin: Plugins = None,
) -> None:
    """Measure the rack's own errors. It needs a generator that plays the reference waveform."""
    from bench.cli import verifying

    raise Exit(verifying.verify(rack, level, out, frequency, plugin or []))


@app.command()
def look(
    rack: RackName,
    bursts: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop after N bursts. Without it, stop with Ctrl-C.")
    ] = None,
    frequency: Annotated[float | None, number("MHZ", "The channel, if you know it.", min=406, max=406.1)] = None,
    plugin: Plugins = None,
    json: Json = False,
) -> None:
    """Measure and print each burst. It switches the beacon on and off, needs no beacon file, and records nothing."""
    from bench.cli import looking

    raise Exit(looking.look(rack, bursts, frequency, plugin or [], json))


@app.command()
def run(
    procedures: Annotated[
        list[str],
        Argument(
            metavar="PROCEDURE...", help="Names from t007 procedures, a .py file of your own, or the word remaining."
        ),
    ],
    rack: RackName,
    beacon: Beacon,
    out: Annotated[Path | None, Option(metavar="DIR", help="The campaign folder. No run in it is overwritten.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set an option of the procedure.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Run nothing. Print the plan, with the times when a person is needed.")
    ] = False,
    plugin: Plugins = None,
    allow_expired: Expired = False,
    summary: Annotated[
        bool, Option("--summary", help="With --dry-run: print one line for each procedure and each visit.")
    ] = False,
    start: Annotated[str | None, Option(metavar="TIME", help="Start at this time, such as 'Mon 08:00'.")] = None,
    test: OfTheTest = None,
) -> None:
    """Run procedures, and record them in a campaign folder."""
    from bench.cli import running

    flags = running.RunFlags(dry_run, summary, start, allow_expired, pairs("--test", test))
    raise Exit(running.run(procedures, rack, beacon, out, pairs("--set", settings), plugin or [], flags))


@app.command()
def status(campaign: Campaign, json: Json = False) -> None:
    """Show the latest run, and the tests that are still missing."""
    from bench.cli import status

    raise Exit(status.status(campaign, json))


@app.command()
def monitor(
    campaign: Campaign,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="The page's port. Give 0 for any free one.")
    ] = 8406,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS", help="The address to listen on. To reach it from another computer, give --token too."
        ),
    ] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="T007_TOKEN", help="A secret word. It becomes a part of the page's address.")
    ] = None,
    name: Annotated[
        list[str] | None, Option(metavar="HOST", help="Another host name that people use for this computer.")
    ] = None,
    answers: Annotated[
        bool, Option("--answers", help="Let people answer the run's questions on the page. It needs --token.")
    ] = False,
) -> None:
    """Show the campaign on a live page in a browser. The page is read-only without --answers."""
    from bench.monitor.server import serve

    serve(campaign, host, port, token, name or [], say, answers)


@app.command(context_settings={"ignore_unknown_options": True})
def answer(
    campaign: Campaign,
    text: Annotated[str, Argument(metavar="[ANSWER]", help="yes, no or a number. Leave it out to confirm.")] = "",
    by: Annotated[str, Option(metavar="NAME", help="Who answers. The record keeps the name.")] = "",
) -> None:
    """Answer the question that a run is waiting for."""
    from bench.cli import status

    raise Exit(status.answer(campaign, text, by))


@app.command()
def stop(campaign: Campaign, rack: MovedRack = None) -> None:
    """End the latest run, and make the rack safe. The queued runs are cancelled."""
    from bench.cli import running

    raise Exit(running.stop(campaign, rack))


@app.command()
def resume(campaign: Campaign, rack: MovedRack = None) -> None:
    """Continue an interrupted run, and then the queued runs."""
    from bench.cli import running

    raise Exit(running.resume(campaign, rack))


@app.command()
def safe(rack: RackName, plugin: Plugins = None) -> None:
    """Make a rack safe, with no campaign. It switches the beacon off, and sends the chamber to ambient."""
    from bench.cli import running

    raise Exit(running.safe(rack, plugin or []))
