"""The search for a passage, with no flight. Its paths are judged by sampling them."""

from itertools import combinations

import numpy as np
import pytest

from agentd.passage.jam import Bystander, Jam, Traveller
from agentd.passage.solver import Impasse, find_passage
from agentd.refinement.group import Space
from covey_core.reading.load import resolve
from covey_core.trajectory import State
from covey_core.world.clearance import Fleet, ObstacleMap
from covey_core.world.formation import Formation
from covey_core.world.geometry import start_states, world_box
from covey_core.world.roadmap import Airspace, Roadmap
from covey_core.world.sensing_error import SensingError
from tests.support.puzzles import draw_puzzle, puzzle

TEE = [".....", "##.##", "##.##"]


def solved(scenario, bystanders=(), is_judged=True):
    scenario = resolve(scenario) if isinstance(scenario, dict) else scenario
    obstacles, walls = ObstacleMap(scenario.obstacles), world_box(scenario.world)
    space = Space(obstacles, walls, np.ones(3), True, 0.1, SensingError(), 8.0)
    radii = Fleet.of(scenario.agents).radius
    travellers = tuple(
        Traveller(k, State(position, velocity), k, radii[k], 1.0, 2.0)
        for k, (position, velocity) in enumerate(zip(*start_states(scenario.agents), strict=True))
    )

    def roadmaps(radius, places):
        fixed = ObstacleMap([each for each in scenario.obstacles if not any(each.velocity)])
        airspace = Airspace(fixed, walls, radius, True)
        return Roadmap(airspace, *airspace.region(places))

    formation, due = Formation(scenario.formation), scenario.policy.arrival_time
    passage = find_passage(Jam(space, formation, 0.0, due, travellers, bystanders), roadmaps)
    if is_judged:
        assert_sound(scenario, passage, radii)
    return passage


def assert_sound(scenario, passage, radii):
    times = np.linspace(0, passage.paths[0].end_time, 2000)
    positions, velocities, accels = np.array(
        [p.sample(times) for p in passage.paths.values()]
    ).swapaxes(0, 1)
    assert np.linalg.norm(velocities, axis=2).max() <= 1.0
    assert np.linalg.norm(accels, axis=2).max() <= 2.0
    assert positions[:, 0] == pytest.approx(start_states(scenario.agents).position)
    for k, goal in enumerate(scenario.formation.positions):
        assert k in passage.impasses or positions[k, -1, :2] == pytest.approx(goal[:2], abs=1e-6)
    for i, j in combinations(range(len(radii)), 2):
        assert np.linalg.norm(positions[i] - positions[j], axis=1).min() >= radii[i] + radii[j]
    for box in scenario.obstacles:
        centres = np.add(box.position[:2], np.outer(times, box.velocity[:2]))
        outside = np.maximum(np.abs(positions[..., :2] - centres) - np.divide(box.size, 2), 0)
        assert (np.linalg.norm(outside, axis=2).min(1) >= radii).all()


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 14))]
)
def test_a_drawn_puzzle_is_solved(seed):
    assert not solved(draw_puzzle(seed)).impasses


def test_two_back_out_of_a_dead_end_to_swap_and_one_jam_has_one_answer():
    scenario = puzzle(TEE, [(3, 0), (4, 0)], [(4, 0), (3, 0)])
    first, second = solved(scenario), solved(scenario)
    assert not first.impasses
    assert first.paths[0].end_time == 40
    assert all((first.paths[k].coefficients == second.paths[k].coefficients).all() for k in (0, 1))


def test_two_pass_two_in_a_tight_lane_with_one_bay():
    ends = [(1, 0), (2, 0), (8, 0), (9, 0)]
    scenario = puzzle(["." * 11, "#####.#####", "#####.#####"], ends, ends[2:] + ends[:2])
    for wall in scenario["obstacles"]:
        wall["size"] = [length + 0.2 for length in wall["size"]]
    assert solved(scenario).paths[0].end_time == 40


def test_bodies_of_two_sizes_swap():
    scenario = puzzle(TEE, [(3, 0), (4, 0)], [(4, 0), (3, 0)])
    scenario["agents"]["radius"] = [0.35, 0.25]
    assert not solved(scenario).impasses


def test_a_deadline_that_is_too_soon_moves():
    assert (
        4 < solved(puzzle(TEE, [(0, 0), (4, 0)], [(4, 0), (0, 0)], due=2.0)).paths[0].end_time < 16
    )


def test_a_pair_that_cannot_pass_rests_and_a_third_still_goes():
    passage = solved(puzzle(["......"], [(0, 0), (2, 0), (4, 0)], [(2, 0), (0, 0), (5, 0)]))
    assert passage.impasses == {0: Impasse("no_way", (1,)), 1: Impasse("no_way", (0,))}


def test_it_claims_no_proof_where_each_pair_could_pass():
    """Three on a ring cannot change their order, though any two can go round."""
    ring = [(0, 0), (1, 0), (2, 0)]
    impasses = solved(puzzle(["...", ".#.", "..."], ring, ring[::-1])).impasses
    assert {impasse.kind for impasse in impasses.values()} == {"gave_up"}


@pytest.mark.parametrize(
    ("rows", "impasses"), [(["...", ".#.", "..."], {}), (["..."], {0: Impasse("held_up", (7,))})]
)
def test_it_goes_round_a_wreck_if_it_can(rows, impasses):
    wreck = Bystander(7, State(np.array([1.0, 0, 0]), np.zeros(3)), 0.3)
    passage = solved(puzzle(rows, [(0, 0)], [(2, 0)]), (wreck,))
    assert passage.impasses == impasses
    places = passage.paths[0].positions_at(np.linspace(0, passage.paths[0].end_time, 500))
    assert np.linalg.norm(places - wreck.start.position, axis=1).min() >= 0.6


def test_a_vehicle_across_a_puzzle_only_holds_it_up():
    scenario = puzzle(TEE, [(3, 0), (4, 0)], [(4, 0), (3, 0)], due=15.0)
    scenario["obstacles"].append({"position": [2, -6], "size": [0.8, 0.8], "velocity": [0, 0.8]})
    assert {impasse.kind for impasse in solved(scenario).impasses.values()} <= {"held_up"}


def test_it_backs_into_a_bay_for_a_vehicle():
    scenario = puzzle(["........", "#.######"], [(3, 0)], [(7, 0)], due=25.0)
    scenario["obstacles"].append({"position": [12, 0], "size": [1.2, 0.8], "velocity": [-1, 0]})
    assert not solved(scenario).impasses


def test_a_start_that_was_predicted_inside_a_wall_holds_the_group_up():
    fence = {"min": [-1.45, -1.45], "max": [5.45, 3.45]}
    scenario = resolve(puzzle(TEE, [(0, 0), (4, 0)], [(2, 2), (3, 0)]) | {"world": fence})
    agents = scenario.agents.model_copy(update={"positions": ((0.0, -1.4), (4.0, 0.0))})
    passage = solved(scenario.model_copy(update={"agents": agents}), is_judged=False)
    assert passage.impasses[0].kind == "held_up" and passage.paths.keys() == {0, 1}
