"""What the page says of a run in words: the verdict, the key figures, events and settings."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from covey_core.scenario.model import Event, Scenario
from covey_core.summary import Summary
from covey_core.words import counted, listed

MOST_MARKS = 1000


class Verdict(NamedTuple):
    tone: str  # "good", "bad" or "partial"
    headline: str
    remarks: list[str]
    figures: list[tuple[str, str, str]]  # name, value, and what to hold it against


def verdict(summary: Summary, scenario: Scenario, *, reformed: bool = False) -> Verdict:
    """`reformed`: the formation changed in flight, and the central plan covers only the first."""
    collisions = counted(summary.collisions, "collision") if summary.collisions else "no collision"
    tone = "good" if summary.succeeded else "bad"
    if summary.partial:
        tone = "bad" if summary.collisions else "partial"
        headline = f"Partial run: it stops at {summary.duration:g} s, with {collisions} so far"
    elif summary.formed:
        but = "but " if summary.collisions else ""
        headline = f"Formed in {summary.finish_time:.2f} s, {but}with {collisions}"
    else:
        headline = f"Not formed after {summary.duration:g} s, with {collisions}"
    return Verdict(tone, headline, list(_remarks(summary)), _figures(summary, scenario, reformed))


def marks(summary: Summary) -> list[dict[str, object]]:
    """The outcomes that the timeline shows."""
    found = [
        (overlap.time, "collision", f"agent {overlap.agent} collides with {overlap.other}")
        for overlap in summary.overlaps[:MOST_MARKS]
    ]
    if summary.finish_time is not None:
        found.append((summary.finish_time, "formed", "the swarm has formed"))
    return [{"time": time, "kind": kind, "text": text} for time, kind, text in found]


def changes(event: Event) -> Iterator[tuple[str, str]]:
    """The kind of each thing that `event` does, and words for it."""
    if event.link:
        change = event.link.model_dump(mode="json", exclude_none=True)
        yield "link", "link: " + ", ".join(f"{name} = {value}" for name, value in change.items())
    if event.crash:
        yield "crash", f"crash: {listed(event.crash)}"
    if event.restart:
        yield "restart", f"restart: {listed(event.restart)}"
    if event.formation:
        yield "formation", f"new formation of {counted(len(event.formation.positions), 'goal')}"


def settings(scenario: Scenario) -> list[tuple[str, str]]:
    agents, policy, link = scenario.agents, scenario.policy, scenario.link
    sight, sensing = agents.sensing_radius, scenario.sensing
    constraints = "" if policy.constrained else ", unconstrained"
    return [
        ("Policy", f"{policy.name}, {policy.assignment}{constraints}"),
        ("Agents, goals", f"{len(agents.positions)}, {len(scenario.formation.positions)}"),
        ("Body radius R", f"{agents.radius:g} m"),
        ("Sensing radius h", "unlimited" if sight == inf else f"{sight:g} m"),
        ("Speed, acceleration limits", f"{agents.max_speed:g} m/s, {agents.max_accel:g} m/s²"),
        ("First deadline, extension", f"{policy.arrival_time:g} s, {policy.extension:g} s"),
        ("Latency, jitter at the start", f"{link.latency * 1e3:g} ms, {link.jitter * 1e3:g} ms"),
        ("Loss at the start", f"{link.loss * 100:g}%"),
        ("Sensing delay, noise", f"{sensing.delay * 1e3:g} ms, {sensing.noise:g}"),
        ("Obstacles", str(len(scenario.obstacles))),
        ("Step", f"{scenario.clock.step * 1e3:g} ms"),
        ("Seed", str(scenario.seed)),
    ]


def _remarks(summary: Summary) -> Iterator[str]:
    if summary.partial:
        yield "The run had not reached its end. Every figure covers only what was recorded."
    if summary.overlaps:
        first = summary.overlaps[0]
        yield f"First collision: agent {first.agent} and {first.other} at t={first.time:.2f}."
    if summary.crashed:
        yield f"Crashed: {listed(summary.crashed)}."
    adrift = [
        a for a, goal in enumerate(summary.goals) if goal is None and a not in summary.crashed
    ]
    if adrift and not summary.formed and not summary.partial:
        yield f"On no goal: {listed(adrift)}."


def _figures(summary: Summary, scenario: Scenario, reformed: bool) -> list[tuple[str, str, str]]:
    placed, traffic = sum(goal is not None for goal in summary.goals), summary.messages
    least = "–" if summary.min_separation is None else f"{summary.min_separation:.4g} m"
    if reformed:
        against = f"central, first formation: {summary.central_energy:.3g}"
    elif summary.finish_time is None or summary.energy_ratio is None:
        against = f"central plan: {summary.central_energy:.4g} J/kg"
    else:
        against = f"{summary.energy_ratio:,.2f} × central, done at {summary.finish_time:.1f} s"
    return [
        ("On a goal", f"{placed} of {summary.agents}", f"{scenario.policy.name} policy"),
        ("Least separation", least, f"bodies touch at {2 * scenario.agents.radius:g} m"),
        ("Energy", f"{summary.energy:.4g} J/kg", against),
        ("Bans", f"{summary.bans:,}", "goals given up to a rival"),
        ("Guard interventions", f"{summary.guard_interventions:,}", "commands changed for safety"),
        ("Messages delivered", f"{traffic.delivered:,}", f"{traffic.lost:,} lost"),
    ]
