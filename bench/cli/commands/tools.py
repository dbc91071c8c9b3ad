"""The commands that need no campaign."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Exit, Option

from bench.cli.arguments import (
    Edition,
    Json,
    Plugins,
    number,
    pairs,
)
from bench.errors import InputError

app = typer.Typer()


@app.command(context_settings={"allow_extra_args": True})
def analyze(
    context: typer.Context,
    file: Annotated[Path, Argument(help="SigMF, .iq.tar, .csv, .mat, WAV, raw I/Q, or time stamps.")],
    rate: Annotated[float | None, number("HZ", "The sample rate, if the file lacks it.", min=1)] = None,
    center: Annotated[float | None, number("HZ", "The centre frequency, if the file lacks it.", min=0)] = None,
    kind: Annotated[
        str | None, Option("--format", metavar="KIND", help="The file's format, if its ending does not show it.")
    ] = None,
    loss: Annotated[
        float | None, number("DB", "The path loss to the recorder. With it, the power is judged.", min=-100, max=120)
    ] = None,
    lo: Annotated[
        float | None, number("HZ", "For time stamps: the frequency of the mixer's oscillator.", min=0)
    ] = None,
    cycles: Annotated[
        int | None,
        Option(metavar="N", min=1, max=10**7, help="For time stamps: the number of cycles between two rows."),
    ] = None,
    edition: Edition = "2024",
    plot: Annotated[
        bool, Option("--plot", help="Draw the first burst as a PNG file. A file name may follow --plot.")
    ] = False,
    json: Json = False,
) -> None:
    """Measure each burst in a recording. From a receiver's audio, it reads the messages."""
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
    messages: Annotated[
        list[str],
        Argument(metavar="HEX...", help="Messages or IDs in hex. Give - to read one from each line of standard input."),
    ],
    json: Json = False,
) -> None:
    """Decode messages or IDs of either generation, field by field."""
    from bench.cli import decoding

    raise Exit(decoding.run(messages, json))


@app.command()
def sim(
    write_rack: Annotated[
        Path, Option(metavar="FILE", help="The simulator writes its rack file here when it is ready.")
    ],
    beacon: Annotated[Path | None, Option(metavar="FILE", help="The beacon file.")] = None,
    reference: Annotated[
        bool, Option("--reference", help="Simulate a generator with the reference waveform, and no beacon.")
    ] = False,
    use: Annotated[
        list[str] | None,
        Option(metavar="ROLE=DRIVER", help="Use another driver for a role. DRIVER may also be manual or none."),
    ] = None,
    speed: Annotated[float | None, number("N", "Run the clock at N times real time.", min=0.01, max=1e5)] = None,
    fault: Annotated[
        list[str] | None, Option(metavar="KIND[:ROLE]@WHEN[+LONG]", help="Add a fault, such as drop:analyzer@3h+90s.")
    ] = None,
    storm: Annotated[int | None, Option(metavar="SEED", help="Add random faults of the links.")] = None,
    storm_every: Annotated[float, number("S", "With --storm: the mean time between two faults.", min=10)] = 900,
    link: Annotated[str, Option(metavar="KIND", help="For SCPI instruments: socket, vxi11 or hislip.")] = "socket",
    reply_ms: Annotated[
        tuple[float, float] | None, Option(metavar="LEAST MOST", help="The delay of each reply. By default 2 to 15 ms.")
    ] = None,
    handover_s: Annotated[
        float | None, number("S", "The time to transfer a capture. By default 2 s.", min=0, max=600)
    ] = None,
    attached: Annotated[bool, Option("--attached", hidden=True)] = False,
    later_h: Annotated[float, Option(hidden=True)] = 0,
) -> None:
    """Run a simulated rack on this computer, until you stop it."""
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
def drivers(json: Json = False, plugin: Plugins = None) -> None:
    """List the drivers, with their roles and options."""
    from bench.cli import listing

    raise Exit(listing.drivers(plugin or [], json))


@app.command()
def procedures(plugin: Plugins = None) -> None:
    """List the procedures, with their options."""
    from bench.cli import listing

    raise Exit(listing.procedures(plugin or []))
