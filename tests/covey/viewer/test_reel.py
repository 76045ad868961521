"""The data behind both pages."""

from base64 import b64decode

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from covey.viewer import frames, reel
from covey.viewer.look import FROM_ABOVE, first_view
from covey_core.record import RecordReader
from covey_core.recording import Recording
from covey_core.wire.messages import Note
from tests.support.flights import GOALS, STARTS, beeline_scenario, fly
from tests.support.simple_agents import Wanderer


def loaded(folder, change=lambda step: step):
    reader = RecordReader(folder.record)
    wound = reel.Reel(reader.read_header())
    for step in reader.steps():
        wound.add(change(step))
    return wound, reader.summary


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
    wound, summary = loaded(crowd)
    stretch, recording = wound.take(), Recording.read(crowd)
    times = stretch["agents"]["times"]
    assert (len(times), times[0], times[-1]) == (count, 0, 5.05)

    positions, velocities, _ = recording.sample(times)
    drawn = states(stretch["agents"])
    np.testing.assert_allclose(drawn[..., :3], positions - wound.setup()["origin"], atol=1e-6)
    np.testing.assert_allclose(drawn[..., 3:], velocities, atol=1e-6)

    spans = zip([0, *times], times, strict=False)
    least = [min(map(min, map(pdist, recording.sample(np.linspace(*s, 60))[0]))) for s in spans]
    np.testing.assert_allclose(np.array(stretch["separation"])[:, 1], least, atol=1e-3)
    assert stretch["energy"][-1][1] == pytest.approx(summary.total_energy)
    assert stretch["spent"] == pytest.approx([path.energy() for path in recording.trajectories])


def test_a_pass_between_two_steps_shows_in_the_separation(tmp_path):
    starts, goals = [[0, 0], [2.07, 0.02]], [[2, 0], [0.07, 0.02]]
    stretch = loaded(fly(tmp_path, starts, goals))[0].take()
    assert min(gap for _, gap in stretch["separation"]) == pytest.approx(0.02, abs=1e-5)


def test_each_formation_is_drawn_while_it_is_in_force(tmp_path):
    later = {"positions": STARTS.tolist(), "velocity": [0.1, 0]}
    wound, summary = loaded(fly(tmp_path, events=[{"at": 1.0, "formation": later}]))
    first, second = wound.take()["formations"]
    assert (first["times"], second["times"]) == ([0, 1], [1, summary.duration])
    moved = STARTS + np.array([0.1 * (summary.duration - 1), 0, 0])
    np.testing.assert_allclose(states(second)[-1, :, :3] + STARTS.mean(0), moved, atol=1e-6)


def test_guarded_steps_join_into_spells(run):
    wound, _ = loaded(run, lambda s: s.model_copy(update={"guarded": (1,) * (s.tick in (2, 3, 9))}))
    assert wound.take()["guards"] == [[0.1, 0.2, 1], [0.45, 0.5, 1]]


def test_a_flood_of_notes_is_cut_and_the_page_says_so(run, monkeypatch):
    monkeypatch.setattr(reel, "MOST_NOTES", 10)
    notes = ((0, Note(event="plan", text="")), (0, Note(event="ban", text="")))
    wound, summary = loaded(run, lambda step: step.model_copy(update={"notes": notes}))
    assert [note[2] for note in wound.take()["notes"]] == ["plan", "ban"] * 5 + ["ban"] * 10
    assert "140 later log lines" in wound.ending(summary)["verdict"]["remarks"][0]


def test_the_camera_starts_where_the_formation_reads():
    assert first_view(beeline_scenario()) == FROM_ABOVE
    upright = first_view(beeline_scenario(goals=GOALS[:, [0, 2, 1]]))
    assert abs(upright.azimuth) < 20 and upright.elevation < 20
    sideways = first_view(beeline_scenario(goals=GOALS[:, [2, 0, 1]]))
    assert abs(abs(sideways.azimuth) - 90) < 20
