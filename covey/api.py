"""Covey from Python. Every function blocks until it is done, and may be called from a notebook."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

from agentd.loading import load_policy
from agentd.user_policy import MakeAgent, UserPolicy
from covey import inline as in_memory
from covey.memory import check_memory
from covey.policy_callables import importable_name, recorded_name, with_importable_name
from covey.sweeps import runner
from covey.sweeps.cases import Base, grid
from covey.sweeps.results import Results
from covey_core.reading import load
from covey_core.reading.overrides import plain
from covey_core.runs.folder import RunFolder
from covey_core.runs.recording import Recording
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario

Source = str | Path | Scenario | Mapping[str, object]  # a file, or the tables that one would hold
Settings = Mapping[str, object]  # by dotted key, as for --set
PolicyChoice = str | MakeAgent  # a `policy.name`, or the callable itself

_logger = logging.getLogger("covey")


def load_scenario(source: Source, settings: Settings | None = None) -> Scenario:
    """A checked scenario, with every position explicit. Raises InputError."""
    settings = with_importable_name(_with_policy(source, settings, None))
    if isinstance(source, str | Path):
        return load.load_scenario(source, settings)
    return load.resolve(plain(source), overrides=settings)


def simulate(
    source: Source, settings: Settings | None = None, *, policy: PolicyChoice | None = None
) -> Summary:
    """Fly a run in this process as fast as possible, and write nothing."""
    return in_memory.simulate(*_for_this_process(source, _with_policy(source, settings, policy)))


def run(
    source: Source,
    settings: Settings | None = None,
    *,
    out: str | Path | None = None,
    inline: bool = False,
    policy: PolicyChoice | None = None,
) -> Recording:
    """Fly a run as `covey run` does, into the new folder `out` or one under ./runs."""
    from covey.outcome import ground_warning, logged_losses
    from covey.viewer.report import write_report

    settings = _with_policy(source, settings, policy)
    if inline:
        scenario, make_agent = _for_this_process(source, settings)
    else:
        scenario = load_scenario(source, settings)
        make_agent = load_policy(scenario.policy)
    name = Path(source).stem if isinstance(source, str | Path) else "run"
    folder = claim_folder(scenario, out, name, inline)
    summary = fly(scenario, folder, inline, lambda _: None, make_agent)
    if inline:  # the launcher tells of a lost process as it happens
        for agent, reason in logged_losses(folder).items():
            _logger.warning("agent %d is lost, and brakes: %s", agent, reason)
    if warning := ground_warning(summary):
        _logger.warning(warning)
    write_report(folder)
    return Recording(folder)


def read_run(path: str | Path) -> Recording:
    """The run in a folder. One that was cut short reads up to its last whole step."""
    return Recording.read(path)


def sweep(
    source: str | Path | Scenario,
    vary: Mapping[str, Iterable[object]],
    *,
    out: str | Path,
    seeds: int = 1,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plots: bool = True,
    on_progress: runner.OnProgress | None = None,
    policy: PolicyChoice | None = None,
) -> Results:
    """Fly every combination of `vary` with each seed, as `covey sweep` does."""
    settings = with_importable_name(_with_policy(source, settings, policy))
    if isinstance(names := vary.get("policy.name"), Iterable) and not isinstance(names, str):
        vary = {**vary, "policy.name": list(map(importable_name, names))}
    if isinstance(source, Scenario):
        base = Base.of(source, Path(out, "scenario.toml"), settings)
    else:
        base = Base.read(source, settings)
    cases = grid(vary, base.seeds(seeds))
    results = runner.run_cases(
        base, cases, out, jobs=jobs, scheduler=scheduler, on_progress=on_progress
    )
    if plots:
        from covey.sweeps.plots import plot_sweep

        plot_sweep(results)
    return results


def claim_folder(scenario: Scenario, out: str | Path | None, name: str, inline: bool) -> RunFolder:
    """`out`, or a new folder under ./runs. A run that cannot start is refused first."""
    if inline:
        check_memory(scenario, inline=True)
    else:
        from covey.launcher.preflight import check_launch

        check_launch(scenario)
    return RunFolder.create(out) if out else RunFolder.create_under("runs", name)


def fly(
    scenario: Scenario,
    folder: RunFolder,
    inline: bool,
    on_progress: in_memory.OnProgress,
    make_agent: MakeAgent,
) -> Summary:
    """Fly a run into a folder that has been claimed. Processes load the policy for themselves."""
    if inline:
        return in_memory.run_inline(scenario, folder, on_progress, make_agent)
    from covey.launcher import launch

    return launch(scenario, folder, on_progress)


def _with_policy(source: Source, settings: Settings | None, policy: object) -> dict[str, object]:
    """The settings, with a callable as `policy.name` wherever it was given."""
    table = source.get("policy") if isinstance(source, Mapping) else None
    in_tables = table.get("name") if isinstance(table, Mapping) else None
    first = {"policy.name": in_tables} if callable(in_tables) else {}
    return {**first, **(settings or {}), **({} if policy is None else {"policy.name": policy})}


def _for_this_process(source: Source, settings: Settings) -> tuple[Scenario, MakeAgent]:
    """The scenario and its agents' maker, which may be one that no other process could find."""
    if callable(make := settings.get("policy.name")):
        named = {**settings, "policy.name": recorded_name(make)}
        return load_scenario(source, named), UserPolicy(make)
    scenario = load_scenario(source, settings)
    return scenario, load_policy(scenario.policy)
