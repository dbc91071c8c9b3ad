"""A procedure with its options, as the command line asks for it and the record keeps it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from bench.errors import BenchError, InputError, suggest
from bench.inputs.columns import POSITIONS
from bench.inputs.table import read_table
from bench.inputs.toml import explain
from bench.rack import plugins
from bench.record.description import Context, Job, Settings
from bench.runner.run import Executor, Position, Run
from bench.standards.requirements import Requirements

_LONG_TESTS = {"gradient", "navigation", "battery-discharge", "lifetime"}


def file_of(job: Job) -> Path | None:
    """Returns the laboratory's own file that holds the procedure, or None if it is installed."""
    if job.file:
        return Path(job.file)
    return None


def procedure_of(job: Job) -> Callable[..., None]:
    files = [job.file] if job.file else []
    function: Callable[..., None] = plugins.find("procedure", job.name, files)
    return function


def _has_drawn_on_the_pack(earlier: Sequence[str]) -> bool:
    """Whether a long test has run since the antenna was last measured."""
    return bool(_LONG_TESTS.intersection(takewhile(lambda name: name != "antenna", reversed(earlier))))


def _prepare_the_unit(job: Job, run: Run, context: Context) -> None:
    """Asks for another unit, or for a fresh pack. A procedure with the option battery_ready asks for its own pack."""
    if context.is_another_unit:
        text = f"Connect {run.beacon.model}, serial {run.beacon.serial}, switched off and with a fresh battery pack."
        run.ask("unit", text, action={"do": "battery"})
    elif context.pack_is_spent and "battery_ready" not in parameters(procedure_of(job)):
        run.ask("battery", "The lifetime test has used the battery pack up. Fit a fresh one.", action={"do": "battery"})
    elif job.name == "antenna" and _has_drawn_on_the_pack(context.earlier):
        run.ask("battery", "A long test has drawn on the battery pack. Fit a fresh one.", action={"do": "battery"})


def follow(job: Job, requirements: Requirements, context: Context, executor: Executor) -> None:
    """Calls the job's procedure, which gives each of its steps to the executor."""
    run = Run(requirements, context, executor)
    _prepare_the_unit(job, run, context)
    procedure_of(job)(run, **job.options)


def follow_without_rack(job: Job, requirements: Requirements, context: Context, executor: Executor) -> None:
    """Follows the procedure in a dry run or a replay, where a fault in it is a fault of the input."""
    try:
        follow(job, requirements, context, executor)
    except InputError as error:
        raise InputError(f"{job.name}: {error}") from None
    except BenchError:
        raise
    except Exception as error:
        raise InputError(f"the procedure {job.name} fails: {plugins.blame(error, file_of(job))}") from None


def parameters(function: Callable[..., None]) -> dict[str, tuple[Any, Any]]:
    """Returns each option's type and default. With no annotation, the type is that of the default."""
    try:
        hints = get_type_hints(function, include_extras=True)
    except NameError:
        hints = {}
    found = {}
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.name in hints:
            kind = hints[parameter.name]
        elif parameter.default in (None, parameter.empty):
            kind = Any
        else:
            kind = type(parameter.default)
        found[parameter.name] = (kind, parameter.default)
    return found


def _takes_a_list(kind: Any) -> bool:
    spelt = str(kind)
    return spelt.startswith(("collections.abc.Sequence", "list")) or "tuple" in spelt


def _route(path: Path) -> list[Position]:
    table = read_table(path, POSITIONS)
    for row, line in zip(table.rows(), table.lines, strict=True):
        for column, cell in row.items():
            if cell is None:
                raise InputError(f"{path}, line {line}: has no {column}")
    return [(row["latitude_deg"], row["longitude_deg"]) for row in table.rows()]


def _value(name: str, kind: Any, text: str) -> Any:
    """Returns what was typed for an option, as the JSON value of its type."""
    given: Any = text.strip()
    if kind == Sequence[Position]:
        given = _route(Path(text))
    elif kind is not str:
        given = given.lower()
        if _takes_a_list(kind):
            given = [part.strip() for part in given.split(",")]
    try:
        adapter = TypeAdapter(kind, config={"allow_inf_nan": False})
        return adapter.dump_python(adapter.validate_python(given), mode="json")
    except ValidationError as error:
        raise InputError(f"--set {name}: {explain(error)}") from None


def _as_name(word: str) -> str:
    return word.lower().replace("_", "-")


def _job_in_file(word: str) -> Job:
    path = Path(word).resolve()
    names = list(plugins.in_file("procedure", path))
    if _as_name(path.stem) in names:
        names = [_as_name(path.stem)]
    if len(names) != 1:
        raise InputError(f"{word}: needs one function whose first argument is `run`, or one named like the file")
    return Job(names[0], str(path), {})


def _job_by_name(name: str, files: Sequence[str]) -> Job:
    plugins.find("procedure", name, files)  # refuses an unknown name
    for file in files:
        if name in plugins.in_file("procedure", Path(file)):
            return Job(name, file, {})
    return Job(name, None, {})


def _locate(word: str, files: Sequence[str]) -> Job:
    """Returns the job, with no options yet, that a word of the command line names."""
    job = _job_in_file(word) if word.lower().endswith(".py") else _job_by_name(_as_name(word), files)
    if job.file and job.name in plugins.available("procedure"):
        raise InputError(f"{job.file}: '{job.name}' is the name of an installed procedure; give yours another")
    return job


def _keys_for(job: Job, option: str, settings: Mapping[str, str]) -> list[str]:
    """Returns the settings that give this option. One that names the procedure comes last, and so wins."""
    spellings = (option, f"{job.name.replace('-', '_')}.{option}")
    keys = [key for key in settings if key.lower().replace("-", "_") in spellings]
    return sorted(keys, key=lambda key: "." in key)


def make_jobs(words: Sequence[str], settings: Mapping[str, str], files: Sequence[str]) -> list[Job]:
    """Returns the jobs. A setting goes to every procedure that has it, or as PROCEDURE.NAME to that one."""
    jobs = [_locate(word, files) for word in words]
    used = set()
    known = set()
    for job in jobs:
        for name, (kind, default) in parameters(procedure_of(job)).items():
            known.add(name)
            for key in _keys_for(job, name, settings):
                job.options[name] = _value(key, kind, settings[key])
                used.add(key)
            if default is inspect.Parameter.empty and name not in job.options:
                raise InputError(f"{job.name} needs --set {name}=VALUE")
    for key in settings:
        if key not in used:
            raise InputError(f"--set: unknown option '{key}'; {suggest(key, known)}")
    return jobs


def _for_each_configuration(job: Job, requirements: Requirements) -> list[Job]:
    declared = requirements.beacon.antenna_configurations
    if "configuration" in job.options or not declared:
        return [job]
    return [replace(job, options=job.options | {"configuration": number}) for number in declared]


def _for_each_role(options: Settings, requirements: Requirements) -> list[Settings]:
    if "role" in options:
        return [options]
    versions = []
    for role in requirements.family.roles:
        if role:
            versions.append(options | {"role": role})
        else:
            versions.append(options)
    return versions


def _for_each_half(options: Settings, requirements: Requirements) -> list[Settings]:
    """Splits the gradient of an ELT(DT) whose battery cannot last the whole of it."""
    in_role = requirements.in_role(options.get("role"))
    if "half" in options or not in_role.family.may_halve_the_gradient or in_role.gradient_s <= in_role.lifetime_s:
        return [options]
    return [options | {"half": "up"}, options | {"half": "down"}]


def _versions(job: Job, requirements: Requirements) -> list[Job]:
    if "role" in job.options and job.options["role"] not in requirements.family.roles:
        raise InputError("--set role: only a combined ELT(DT) has roles")
    if job.name == "antenna":
        return _for_each_configuration(job, requirements)
    if job.file or job.name not in ("thermal-shock", "gradient"):
        return [job]
    versions = []
    for options in _for_each_role(job.options, requirements):
        if job.name == "gradient":
            versions += _for_each_half(options, requirements)
        else:
            versions.append(options)
    jobs = [replace(job, options=dict(options)) for options in versions]
    for later in jobs[1:]:
        later.options.pop("battery_ready", None)  # only the first can find its battery ready
    return jobs


def in_versions(jobs: Sequence[Job], requirements: Requirements) -> list[Job]:
    """Returns a job for each antenna configuration, each role of a combined unit, and each half of a split gradient."""
    found = []
    for job in jobs:
        found += _versions(job, requirements)
    return found
