"""The data behind both pages."""

from base64 import b64decode
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from covey.viewer import frames, replay
from covey.viewer.appearance import FROM_ABOVE, first_view
from covey.viewer.separation_series import least_gaps
from covey_core.runs.record import RecordReader
from covey_core.runs.recording import Recording
from covey_core.wire.messages import Note, Reply
from covey_core.world.clearance import Fleet, downwash_scale
from tests.support.flights import GOALS, STARTS, beeline_scenario, fly
from tests.support.simple_agents import Beeline, Wanderer


def loaded(folder, change=lambda step: step):
    reader = RecordReader(folder.record)
    built = replay.Replay(reader.read_header())
    for step in reader.steps():
        built.add(change(step))
    return built, reader.summary


def states(track):
    return np.frombuffer(b64decode(track["states"]), "<f4").reshape(len(track["times"]), -1, 6)


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    starts = np.array([(k % 3, k // 3, k % 2) for k in range(9)]) * 0.2 + 5e8
    place, clock = tmp_path_factory.mktemp("crowd"), {"max_time": 5.05}
    return fly(place, starts, starts + 9, agent=Wanderer, clock=clock)


@pytest.mark.parametrize(("room", "count"), [(1000, 102), (15, 14)])
def test_frames_agree_with_the_record_however_thinned(crowd, monkeypatch, room, count):
    monkeypatch.setattr(frames, "MOST_FRAMES", room)
    monkeypatch.setattr(frames, "BATCH_STATES", 9 * 7)
    built, summary = loaded(crowd)
    chunk, recording = built.take(), Recording.read(crowd)
    times = chunk["agents"]["times"]
    assert (len(times), times[0], times[-1]) == (count, 0, 5.05)

    positions, velocities, _ = recording.sample(times)
    drawn = states(chunk["agents"])
    np.testing.assert_allclose(drawn[..., :3], positions - built.setup()["origin"], atol=1e-6)
    np.testing.assert_allclose(drawn[..., 3:], velocities, atol=1e-6)

    spans = zip([0, *times], times, strict=False)
    least = [min(map(min, map(pdist, recording.sample(np.linspace(*s, 60))[0]))) for s in spans]
    np.testing.assert_allclose(np.array(chunk["series"]["separation"])[:, 1], least, atol=1e-3)
    assert chunk["series"]["energy"][-1][1] == pytest.approx(summary.total_energy)
    assert chunk["spent"] == pytest.approx([path.energy() for path in recording.trajectories])


def test_a_pass_between_two_steps_shows_in_the_separation(tmp_path):
    starts, goals = [[0, 0], [2.07, 0.02]], [[2, 0], [0.07, 0.02]]
    chunk = loaded(fly(tmp_path, starts, goals))[0].take()
    assert min(gap for _, gap in chunk["series"]["separation"]) == pytest.approx(0.02, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_least_gap_is_that_of_every_pair_with_mixed_radii_and_downwash(seed):
    random = np.random.default_rng(seed)
    count, downwash = random.integers(2, 40), random.choice([1, 3])
    radii = np.exp(random.uniform(-5, 1, count))
    fleet = Fleet(radii, radii, radii, downwash_scale(downwash))
    still = np.zeros((6, count, 6))
    still[..., :3] = random.uniform(0, 12, (6, count, 3))

    def gap(frame, i, j):
        dx, dy, dz = frame[i, :3] - frame[j, :3]
        return np.sqrt(dx**2 + dy**2 + (dz / downwash) ** 2) - radii[i] - radii[j]

    least = [min(gap(frame, *pair) for pair in combinations(range(count), 2)) for frame in still]
    held = least_gaps(fleet, still.repeat(2, 0), 0.05)[::2]  # the steps in which nothing moves
    np.testing.assert_allclose(held, least, atol=1e-9)


def test_two_large_bodies_are_closest_though_each_has_a_nearer_small_one():
    radii = np.array([1, 1, 0.01, 0.01])
    still = np.zeros((2, 4, 6))
    still[..., 0] = 0, 2.1, -1.5, 3.6
    fleet = Fleet(radii, radii, radii, downwash_scale(1))
    assert least_gaps(fleet, still, 0.05) == pytest.approx([0.1])


class Chatter(Beeline):
    """Broadcasts at every step, and claims goal 0 from 1 s to 2 s."""

    def handle(self, tick):
        if tick.round:
            return Reply(tick=tick.tick, round=tick.round)
        goal = {20: 0, 40: self.briefing.agent}.get(tick.tick)
        reply = super().handle(tick)
        claims = () if goal is None else (Note(event="goal", text="", details={"goal": goal}),)
        return reply.model_copy(update={"broadcasts": (b"hi",), "notes": reply.notes + claims})


@pytest.mark.parametrize(("room", "chunk_steps"), [(1000, 1000), (1000, 7), (15, 1000)])
def test_the_radios_series_follow_the_link_however_they_are_cut(
    tmp_path, monkeypatch, room, chunk_steps
):
    monkeypatch.setattr(frames, "MOST_FRAMES", room)
    events = [{"at": 1, "link": {"latency": 0.5}}, {"at": 2.5, "link": {"loss": 1}}]
    reader = RecordReader(fly(tmp_path, agent=Chatter, link={"latency": 0.1}, events=events).record)
    built, chunks = replay.Replay(reader.read_header()), []
    for step in reader.steps():
        if step.tick and step.tick % chunk_steps == 0:
            chunks.append(built.take())
        built.add(step)
    chunks.append(built.take())
    ages, contested = (
        dict(row for chunk in chunks for row in chunk["series"][name])
        for name in ("age.max", "contested")
    )
    assert (ages[0.8], ages[2.4]) == pytest.approx((0.1, 0.5))
    assert 2.9 < max(ages) <= 3.2  # nothing arrives once the last message on the air has
    assert (contested[0.8], contested[1.6], contested[4]) == pytest.approx((0, 0.6, 1))
    assert sum(count for _, count in chunks[-1]["fates"]) == reader.summary.messages.sent


def test_each_formation_is_drawn_while_it_is_in_force(tmp_path):
    later = {"positions": STARTS.tolist(), "velocity": [0.1, 0]}
    built, summary = loaded(fly(tmp_path, events=[{"at": 1.0, "formation": later}]))
    first, second = built.take()["formations"]
    assert (first["times"], second["times"]) == ([0, 1], [1, summary.duration])
    moved = STARTS + np.array([0.1 * (summary.duration - 1), 0, 0])
    np.testing.assert_allclose(states(second)[-1, :, :3] + STARTS.mean(0), moved, atol=1e-6)


def test_guarded_steps_join_into_intervals(run):
    built, _ = loaded(run, lambda s: s.model_copy(update={"guarded": (1,) * (s.tick in (2, 3, 9))}))
    assert built.take()["guards"] == [[0.1, 0.2, 1], [0.45, 0.5, 1]]


def test_a_flood_of_notes_is_cut_and_the_page_says_so(run, monkeypatch):
    monkeypatch.setattr(replay, "MOST_NOTES", 10)
    notes = ((0, Note(event="plan", text="")), (0, Note(event="ban", text="")))
    built, summary = loaded(run, lambda step: step.model_copy(update={"notes": notes}))
    assert [note[2] for note in built.take()["notes"]] == ["plan", "ban"] * 5 + ["ban"] * 10
    assert "140 later log lines" in built.ending(summary)["verdict"]["remarks"][0]


def test_the_camera_starts_where_the_formation_reads():
    assert first_view(beeline_scenario()) == FROM_ABOVE
    upright = first_view(beeline_scenario(goals=GOALS[:, [0, 2, 1]]))
    assert abs(upright.azimuth) < 20 and upright.elevation < 20
    sideways = first_view(beeline_scenario(goals=GOALS[:, [2, 0, 1]]))
    assert abs(abs(sideways.azimuth) - 90) < 20
