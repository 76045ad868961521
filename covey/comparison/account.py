"""All that `covey compare` has to say of two runs, and how the terminal shows it."""

from collections.abc import Iterator
from itertools import zip_longest
from textwrap import fill, wrap
from typing import NamedTuple

from covey.comparison.baseline import perfected
from covey.comparison.differences import Difference, changed_settings, results
from covey.comparison.findings import TAGS, Finding, Runs, consequences, parting_of
from covey_core.runs.measure.central import IGNORES_OBSTACLES
from covey_core.runs.summary import Summary
from covey_core.words import counted

WIDTH = 100  # characters
WIDEST_COLUMN = 30


class Comparison(NamedTuple):
    runs: Runs
    headline: str
    remarks: list[str]
    settings: list[Difference]
    results: list[Difference]
    parting: Finding | None
    consequences: list[Finding]

    @property
    def findings(self) -> list[Finding]:
        return [*filter(None, [self.parting]), *self.consequences]


def compare_runs(runs: Runs, *, second_is_baseline: bool = False) -> Comparison:
    """The headline speaks of the first run, A, against the second, B."""
    first, second = (run.summary for run in runs)
    parting = parting_of(runs)
    scenarios = [run.scenario for run in runs]
    if second_is_baseline:  # that it stops where a partial run does is no change of setting
        flown = runs[0].scenario.model_copy(update={"events": tuple(runs[0].events)})
        scenarios = [flown, perfected(flown)]
    settings = changed_settings(*scenarios)
    remarks = list(_remarks(runs, second_is_baseline))
    if not parting:
        remarks.append("The runs never part: the agents and the time that they share are alike.")
    figures, headline = results(first, second), _headline(first, second)
    return Comparison(runs, headline, remarks, settings, figures, parting, consequences(runs))


def as_text(comparison: Comparison) -> str:
    lines = [f"{tag}: {run.folder.path}" for tag, run in zip(TAGS, comparison.runs, strict=True)]
    lines += ["", *(fill(text, WIDTH) for text in (f"{comparison.headline}.", *comparison.remarks))]
    tables = {"Settings": comparison.settings, "Results": comparison.results}
    rows = [row for table in tables.values() for row in table]
    names = max(len(row.name) for row in rows) + 2
    values = min(max(len(row.first) for row in rows), WIDEST_COLUMN)
    for title, table in tables.items():
        lines += ["", f"{title:<{names}}  {'A':<{values}}  B" if table else "No setting differs."]
        for name, *cells in table:
            columns = [f"  {name}"], *(wrap(cell, WIDEST_COLUMN) for cell in cells)
            for label, a, b in zip_longest(*columns, fillvalue=""):
                lines.append(f"{label:<{names}}  {a:<{values}}  {b}".rstrip())
    if comparison.findings:
        lines += ["", "Why"]
    for finding in comparison.findings:
        when = f"  t={finding.time:<6.2f} "
        lines.append(_wrapped(finding.text, when))
        lines += [_wrapped(line, " " * len(when) + "- ") for line in finding.lines]
    # Names and notes are users' text, and must not reach the terminal as control codes.
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in "\n".join(lines))


def _wrapped(text: str, label: str) -> str:
    return fill(text, WIDTH, initial_indent=label, subsequent_indent=" " * len(label))


def _headline(first: Summary, second: Summary) -> str:
    parts = [_timing(first, second)]
    if first.finish_time is not None and second.finish_time is not None and second.energy:
        change = 100 * (first.energy / second.energy - 1)
        amount = f"{abs(change):,.0f}% {'more' if change > 0 else 'less'}"
        parts.append(f"on {amount if round(change) else 'the same'} energy")
    if first.collisions or second.collisions:
        parts.append(f"with {counted(first.collisions, 'collision')} against {second.collisions:,}")
    return ", ".join(parts)


def _timing(first: Summary, second: Summary) -> str:
    if first.finish_time is None or second.finish_time is None:
        return f"A {_standing(first)} and B {_standing(second)}"
    delay = round(first.finish_time - second.finish_time, 2)
    if not delay:
        return "A formed at the same time as B"
    return f"A formed {abs(delay):.2f} s {'later' if delay > 0 else 'sooner'} than B"


def _standing(summary: Summary) -> str:
    if summary.finish_time is not None:
        return f"formed in {summary.finish_time:.2f} s"
    return f"{'had not formed by' if summary.partial else 'did not form in'} {summary.duration:g} s"


def _remarks(runs: Runs, second_is_baseline: bool) -> Iterator[str]:
    if second_is_baseline:
        yield "B is A's scenario with a perfect radio and perfect sensing."
    first, second = (run.summary.energy_ratio_at_finish for run in runs)
    finishes = {round(run.summary.finish_time or 0, 2) for run in runs}
    if first is not None and second is not None and len(finishes) > 1:
        yield (
            "A longer flight can cost less, so hold each against a central plan with its own "
            f"finish: A spent {first:.2f} times as much, and B {second:.2f}."
        )
    if any(run.scenario.obstacles and run.summary.energy_ratio_at_finish for run in runs):
        yield f"In the energy ratios, {IGNORES_OBSTACLES}."
    for tag, run in zip(TAGS, runs, strict=True):
        if run.partial:
            yield f"{tag} is partial: its figures cover only its first {run.duration:g} s."
    is_old = [run.summary.radio is None and run.duration > 0 for run in runs]
    if is_old[0] != is_old[1]:
        yield (
            f"{TAGS[is_old.index(True)]} was flown by an earlier release, whose agents may decide "
            "otherwise on any link. To rule that out, fly its scenario.toml again."
        )
