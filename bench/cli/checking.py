"""t007 check."""

from collections.abc import Sequence
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.racks import open_front_end
from bench.cli.console import ExitStatus, say, say_table
from bench.cli.progress import Progress
from bench.cli.running import requirements_of
from bench.cli.simulation import named_rack
from bench.counting import counted
from bench.inputs.rack import Rack
from bench.record.codes import CheckCode
from bench.record.description import CheckResult
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack
from bench.runner.checks.settings import slow_step
from bench.runner.unattended.notify import check_addresses, takes_a_call
from bench.standards.requirements import Requirements

_LONGEST_RUN_S = 60 * 3600.0


def _demands(rack: Rack, requirements: Requirements, allow_expired: bool) -> Demands:
    """Returns the most that any run could ask of the rack."""
    temperatures = requirements.temperatures
    warnings = []
    if slow := slow_step(rack, requirements, requirements.edition["shock_step_c"]):
        warnings.append(slow)
    extremes_c = (temperatures.tmin_c, temperatures.tmax_c)
    return Demands(_LONGEST_RUN_S, extremes_c, Path(), allow_expired, tuple(warnings), temperatures.ramp_c_per_h)


def _line_of(result: CheckResult) -> tuple[str, str]:
    if result.level == "error":
        return "ERROR", result.text
    return result.level, result.text


def _check_live(rack: Rack, front_end: FrontEnd, requirements: Requirements) -> int:
    """Switches the beacon on for one burst, and prints what came of it. Returns the number of errors."""
    from bench.runner.checks.live import try_one_burst

    with Progress() as progress:
        result = try_one_burst(front_end, requirements, progress.say)
    problems = list(result.problems)
    if rack.heartbeat and not takes_a_call(rack.heartbeat):
        problems.append("heartbeat: the address did not answer")
    say_table(result.table)
    say_table(("ERROR", problem) for problem in problems)
    return len(problems)


def check(rack_name: str, beacon: Path, files: Sequence[Path], allow_expired: bool, live: bool) -> int:
    requirements = requirements_of(beacon)
    with named_rack(rack_name, beacon, files) as (rack, _), open_front_end(rack) as front_end:
        demands = _demands(rack, requirements, allow_expired)
        results = [*check_rack(front_end, requirements, demands), *check_addresses(rack)]
        say_table(_line_of(result) for result in results)
        errors = sum(result.level == "error" for result in results)
        if live and not errors:
            errors = _check_live(rack, front_end, requirements)
    if errors:
        say(f"{counted(errors, 'error')}: the rack is not ready")
        return ExitStatus.INCOMPLETE
    if any(result.code is CheckCode.BEYOND_THE_RACK for result in results):
        say("The rack is ready. It cannot measure the rows that the warnings above name")
    else:
        say("The rack is ready")
    return ExitStatus.DONE
