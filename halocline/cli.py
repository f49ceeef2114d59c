"""The `halocline` command. Exit status: 0 success, 1 the mission failed, 2 bad input."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import App, CycloptsError, Parameter
from rich.console import Console
from rich.table import Table

import halocline
from halocline.errors import HaloclineError, SimulationError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = App(
    name="halocline",
    help="Simulate underwater vehicle-manipulator systems.",
    version=halocline.__version__,
    result_action="return_value",
)
output = Console(markup=False, highlight=False, emoji=False)

Changes = Annotated[
    tuple[str, ...], Parameter(name="--set", negative=(), json_list=False, show_default=False)
]


@app.command(name="list")
def list_all() -> None:
    """List the scenarios, environments, policies and robots."""
    from halocline.envs import ENVIRONMENTS
    from halocline.experiments.files import builtin_scenario, parse_toml, scenario_names
    from halocline.experiments.policies import POLICIES
    from halocline.mjcf import asset_names

    scenarios = {name: parse_toml(builtin_scenario(name), name) for name in scenario_names()}
    users = {
        env: ", ".join(name for name, data in scenarios.items() if data["environment"]["id"] == env)
        for env in ENVIRONMENTS
    }
    _print_rows("Scenarios", {name: data["description"] for name, data in scenarios.items()})
    _print_rows("Environments", {env: f"in {names}" for env, names in users.items()})
    _print_rows("Policies", {name: entry.description for name, entry in POLICIES.items()})
    _print_rows("Robots", {kind: ", ".join(asset_names(kind)) for kind in ("vehicles", "arms")})


@app.command
def show(scenario: str, /) -> None:
    """Print a scenario's TOML, to copy and edit.

    Args:
        scenario: A name from `halocline list`.
    """
    from halocline.experiments.files import builtin_scenario

    sys.stdout.write(builtin_scenario(scenario))


@app.command
def run(
    scenario: str,
    /,
    *,
    policy: str | None = None,
    seed: int | None = None,
    changes: Changes = (),
    out: Path | None = None,
    video: bool | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> int:
    """Run a scenario, and write its log, report and video.

    Args:
        scenario: A name from `halocline list`, or a TOML file.
        policy: Another policy: a name, or module:factory for your own.
        seed: Another seed.
        changes: KEY=VALUE, to change one setting, as in environment.duration=30. May be repeated.
        out: The run folder. By default, a new one under runs/.
        video: Make a video. By default, one is made if this machine can render.
        overwrite: Replace an earlier run in the folder given by --out.
    """
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from halocline.experiments import runner
    from halocline.experiments.report import format_metric
    from halocline.experiments.scenario import load_scenario

    job = runner.Run(load_scenario(scenario, changes, policy, seed), out, video, overwrite)
    if job.notice:
        print(job.notice, file=sys.stderr)
    clock = TextColumn("{task.completed:.1f} s simulated, of at most {task.total:g}")
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        clock,
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(job.scenario.name, total=job.env.options.duration)
        summary = job.execute(lambda time: bar.update(task, completed=time))

    metrics = {name: format_metric(name, value) for name, value in summary["metrics"].items()}
    _print_rows("Success" if summary["success"] else f"Failed: {summary['reason']}", metrics)
    print(f"Wrote {job.folder}: {', '.join(sorted(file.name for file in job.folder.iterdir()))}")
    if summary["reason"] == runner.INTERRUPTED:
        return INTERRUPTED
    return 0 if summary["success"] else FAILED


@app.command
def view(
    scenario: str, /, *, policy: str | None = None, seed: int | None = None, changes: Changes = ()
) -> None:
    """Watch a scenario live, or replay a run, in MuJoCo's viewer. Space pauses.

    Args:
        scenario: A name from `halocline list`, a TOML file, or a run folder.
        policy: Another policy: a name, or module:factory for your own.
        seed: Another seed.
        changes: KEY=VALUE, to change one setting. May be repeated.
    """
    from halocline.experiments.files import scenario_names
    from halocline.experiments.scenario import load_scenario
    from halocline.experiments.viewer import view_live, view_run

    unchanged = policy is None and seed is None and not changes
    if unchanged and scenario not in scenario_names() and Path(scenario).is_dir():
        view_run(Path(scenario))
    else:
        view_live(load_scenario(scenario, changes, policy, seed))


def _print_rows(title: str, rows: dict[str, Any]) -> None:
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(style="cyan", no_wrap=True)
    for name, value in rows.items():
        table.add_row(name, str(value))
    output.print(title, style="bold", soft_wrap=True)
    output.print(table)


def execute(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        return int(app(arguments, print_error=False, exit_on_error=False) or 0)
    except (HaloclineError, CycloptsError) as error:
        print(f"halocline: {error}", file=sys.stderr)
        return FAILED if isinstance(error, SimulationError) else BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"halocline: {error}", file=sys.stderr)
        return BAD_INPUT


def main() -> None:
    sys.exit(execute())
