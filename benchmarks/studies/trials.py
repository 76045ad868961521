"""Flies ORCA and joint optimisation on worker processes, and resumes as a sweep does."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.studies import joint, orca
from covey.console import sweep_progress
from covey.sweeps.fingerprint import fingerprint
from covey.sweeps.journal import Entry, Journal, code_fingerprint
from covey.sweeps.processes import Failure, map_on_processes
from covey.sweeps.results import Row, write_table
from covey_core.errors import CoveyError
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario


class Trial(NamedTuple):
    """One flight of ORCA, or one joint optimisation."""

    scenario: Scenario
    settings: orca.OrcaSettings | None  # None for joint optimisation

    @property
    def method(self) -> str:
        return f"ORCA {self.settings}" if self.settings else "joint"


def fly_one(trial: Trial) -> Summary:
    return orca.fly(trial.scenario, trial.settings) if trial.settings else joint.fly(trial.scenario)


def fly_all(trials: Sequence[Trial], out: Path, jobs: int | None) -> list[Row]:
    """A row for each trial, in order. Only those that `out` does not hold yet are flown."""
    keys = [(trial.method, fingerprint(trial.scenario)) for trial in trials]
    with closing(Journal(out)) as journal, sweep_progress() as on_progress:
        known = {(entry.case, entry.scenario): entry.figures for entry in journal.entries()}
        missing = {key: trial for key, trial in zip(keys, trials, strict=True) if key not in known}
        with closing(map_on_processes(fly_one, missing.items(), jobs)) as outcomes:
            for done, (key, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, Failure):
                    where = f"{key[0]}, seed {missing[key].scenario.seed}"
                    raise CoveyError(f"{where}: {outcome.reason}")
                known[key] = outcome.scalars()
                journal.add(Entry(*key, code_fingerprint(), known[key]))
                on_progress(done, len(missing))
        rows: list[Row] = [
            {"method": trial.method, "seed": trial.scenario.seed, **known[key]}
            for key, trial in zip(keys, trials, strict=True)
        ]
        write_table(out / "results.csv", rows)
    return rows
