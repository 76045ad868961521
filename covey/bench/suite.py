"""Flies policies over the suite. Each policy is a sweep of its own, so one can be added later."""

import re
from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Self

from agentd.loading import load_policy
from covey.sweeps.cases import Base, Case, grid
from covey.sweeps.journal import label
from covey.sweeps.results import Results
from covey.sweeps.runner import OnSweepProgress, run_cases
from covey_core.reading.policy_source import read_source
from covey_core.scenario.model import Scenario

# `covey bench --help` describes these.
SCENARIOS = ("paper", "crowd", "room")
LINKS: dict[str, Case] = {
    "perfect": {},
    "slow": {"link.latency": 0.5, "link.jitter": 0.2},
    "lossy": {"link.loss": 0.5, "link.burst": 1.0},
}


class Suite(Base):
    """Its `path` is the scenarios' folder, and a case names one of them and one of the links."""

    @classmethod
    def for_policy(cls, policy: str, settings: Case) -> Self:
        """A user's code is looked for in the current directory, and never beside the suite."""
        folder = {"policy.folder": str(Path.cwd())} if ":" in policy else {}
        return cls(Path(__file__).parent, {}, {**settings, "policy.name": policy, **folder})

    def scenario(self, case: Case) -> Scenario:
        return self._base(case).scenario({"seed": case["seed"]})

    def command(self, case: Case) -> str:
        return self._base(case).command({"seed": case["seed"]})

    def _base(self, case: Case) -> Base:
        settings = {**LINKS[str(case["link"])], **self.settings}
        return Base.read(self.path / f"{case['scenario']}.toml", settings)


def fly_suite(
    policies: Sequence[str],
    out: Path,
    *,
    seeds: int,
    settings: Case,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: OnSweepProgress = lambda done, total: None,
) -> dict[str, Results]:
    """Each policy's results. Raises InputError, before any run, if a policy does not load."""
    suites = {policy: Suite.for_policy(policy, settings) for policy in policies}
    cases = grid({"scenario": SCENARIOS, "link": LINKS}, suites[policies[0]].seeds(seeds))
    if not scheduler:  # Dask's workers may have libraries that are missing here
        for suite in suites.values():
            load_policy(suite.scenario(cases[0]).policy)
    folders = {policy: out / _folder_name(suite, cases) for policy, suite in suites.items()}

    def report(policies_done: int, done: int, _: int) -> None:
        on_progress(policies_done * len(cases) + done, len(suites) * len(cases))

    fly = partial(run_cases, jobs=jobs, scheduler=scheduler, timed=True)
    return {
        policy: fly(suite, cases, folders[policy], on_progress=partial(report, number))
        for number, (policy, suite) in enumerate(suites.items())
    }


def _folder_name(suite: Suite, cases: Sequence[Case]) -> str:
    """A name made from the policy's code and the settings, so that any change flies anew."""
    policy = suite.scenario(cases[0]).policy
    code = "" if policy.is_built_in else read_source(policy).digest
    files = [(suite.path / f"{name}.toml").read_text() for name in SCENARIOS]
    digest = sha256(repr((code, label(suite.settings), len(cases), files)).encode()).hexdigest()
    return re.sub(r"\W+", "-", policy.name).strip("-")[-60:] + f"-{digest[:8]}"
