"""A procedure with its options, as the command line asks for it and the record keeps it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from bench.errors import BenchError, InputError, suggest
from bench.inputs.columns import POSITIONS
from bench.inputs.table import read_table
from bench.inputs.toml import explain
from bench.rack import plugins
from bench.record.description import Job
from bench.runner.run import Position, Run
from bench.standards.requirements import Requirements


def procedure_of(job: Job) -> Callable[..., None]:
    function: Callable[..., None] = plugins.find("procedure", job.name, [job.file] if job.file else [])
    return function


def follow(job: Job, run: Run) -> None:
    procedure_of(job)(run, **job.options)


def follow_on_paper(job: Job, run: Run) -> None:
    """With no rack, where a fault in the procedure is a fault of the input."""
    try:
        follow(job, run)
    except InputError as error:
        raise InputError(f"{job.name}: {error}") from None
    except BenchError:
        raise
    except Exception as error:
        where = Path(job.file) if job.file else None
        raise InputError(f"the procedure {job.name} fails: {plugins.blame(error, where)}") from None


def parameters(function: Callable[..., None]) -> dict[str, tuple[Any, Any]]:
    """Each option's type and default."""
    try:
        hints = get_type_hints(function, include_extras=True)
    except NameError:
        hints = {}
    found = list(inspect.signature(function).parameters.values())[1:]
    return {
        p.name: (hints.get(p.name, Any if p.default in (None, p.empty) else type(p.default)), p.default) for p in found
    }


def _value(name: str, kind: Any, text: str) -> Any:
    given: Any = text.strip()
    if kind == Sequence[Position]:
        given = [(row["latitude_deg"], row["longitude_deg"]) for row in read_table(Path(text), POSITIONS).rows()]
    elif kind is not str:
        given = given.lower()
        if str(kind).startswith(("collections.abc.Sequence", "list", "tuple")) or "tuple" in str(kind):
            given = [part.strip() for part in given.split(",")]
    try:
        adapter = TypeAdapter(kind, config={"allow_inf_nan": False})
        return adapter.dump_python(adapter.validate_python(given), mode="json")
    except ValidationError as error:
        raise InputError(f"--set {name}: {explain(error)}") from None


def _locate(word: str, files: Sequence[str]) -> Job:
    if word.lower().endswith(".py"):
        path = Path(word).resolve()
        own = list(plugins.in_file("procedure", path))
        named = [name for name in own if name == path.stem.lower().replace("_", "-")] or own
        if len(named) != 1:
            raise InputError(f"{word}: needs one function whose first argument is `run`, or one named like the file")
        name, file = named[0], str(path)
    else:
        name = word.lower().replace("_", "-")
        plugins.find("procedure", name, files)
        file = next((f for f in files if name in plugins.in_file("procedure", Path(f))), "")
    if file and name in plugins.available("procedure"):
        raise InputError(f"{file}: '{name}' is the name of an installed procedure; give yours another")
    return Job(name, file or None, {})


def make_jobs(words: Sequence[str], settings: Mapping[str, str], files: Sequence[str]) -> list[Job]:
    """A setting goes to every procedure that has it, or as PROCEDURE.NAME to that one."""
    jobs, used, known = [_locate(word, files) for word in words], set(), set()
    for job in jobs:
        for name, (kind, default) in parameters(procedure_of(job)).items():
            known.add(name)
            for key, text in sorted(settings.items(), key=lambda item: "." in item[0]):
                if key.lower().replace("-", "_") in (name, f"{job.name.replace('-', '_')}.{name}"):
                    job.options[name] = _value(key, kind, text)
                    used.add(key)
            if default is inspect.Parameter.empty and name not in job.options:
                raise InputError(f"{job.name} needs --set {name}=VALUE")
    for key in settings.keys() - used:
        raise InputError(f"--set: unknown option '{key}'; {suggest(key, known)}")
    return jobs


def _versions(job: Job, requirements: Requirements) -> list[Job]:
    roles = requirements.family.roles
    if "role" in job.options and job.options["role"] not in roles:
        raise InputError("--set role: only a combined ELT(DT) has roles")
    if job.name == "antenna" and "configuration" not in job.options:
        declared = requirements.beacon.antenna_configurations
        return [replace(job, options=job.options | {"configuration": number}) for number in declared] or [job]
    if job.file or job.name not in ("thermal-shock", "gradient"):
        return [job]
    versions = []
    for role in [job.options["role"]] if "role" in job.options else roles:
        options, own = job.options | ({"role": role} if role else {}), requirements.in_role(role)
        halved = job.name == "gradient" and "half" not in options and own.tracks and own.gradient_s > own.lifetime_s
        versions += [options | {"half": half} for half in ("up", "down")] if halved else [options]
    # Only the first can find its battery ready.
    later = [{key: value for key, value in one.items() if key != "battery_ready"} for one in versions[1:]]
    return [replace(job, options=options) for options in (versions[0], *later)]


def in_versions(jobs: Sequence[Job], requirements: Requirements) -> list[Job]:
    """A run for each antenna configuration, each role of a combined unit, and each half that a battery can last."""
    return [version for job in jobs for version in _versions(job, requirements)]
