import struct

import numpy as np
import pytest
from PIL import Image

from covey.viewer.appearance import agent_colour
from tests.support.flights import GOALS, STARTS, export, fly


def delays(path):
    """Each frame's delay in seconds, by walking the file's blocks as GIF89a lays them out."""
    data, found = path.read_bytes(), []
    assert data[:6] == b"GIF89a"

    def table(flags):
        return 3 * 2 ** ((flags & 7) + 1) if flags & 0x80 else 0

    at = 13 + table(data[10])
    while data[at] != 0x3B:
        if data[at : at + 2] == b"\x21\xf9":
            found.append(struct.unpack_from("<H", data, at + 4)[0] / 100)
        at += 2 if data[at] == 0x21 else 11 + table(data[at + 9])
        while data[at]:
            at += data[at] + 1
        at += 1
    return found


def coloured(path, frame, colour, within=20):
    """The pixels of about that colour, with y upwards."""
    with Image.open(path) as gif:
        gif.seek(frame)
        pixels = np.asarray(gif.convert("RGB"), int)
    return np.argwhere(np.abs(pixels - colour).max(2) < within)[:, ::-1] * (1, -1)


def spots(path, frame):
    """The pixel at the middle of each agent's colour."""
    return np.array([coloured(path, frame, agent_colour(agent)).mean(0) for agent in range(3)])


def assert_same_shape(pixels, points):
    seen, true = pixels - pixels[0], points - points[0]
    scale = np.linalg.norm(seen) / np.linalg.norm(true)
    assert scale > 30
    np.testing.assert_allclose(seen, scale * true, atol=1.5)


def test_it_plays_at_the_speed_asked_for(run, tmp_path):
    export(run, "gif", tmp_path / "a.gif", "--rate", 5, "--speed", 2, "--width", 320)
    assert delays(tmp_path / "a.gif") == [0.2] * 10 + [1.2]
    assert struct.unpack_from("<H", (tmp_path / "a.gif").read_bytes(), 6) == (320,)


@pytest.mark.parametrize("offset", [0, 4e8])
def test_agents_are_drawn_where_they_are_from_above(tmp_path, offset):
    run = fly(tmp_path / "run", STARTS + offset, GOALS + offset)
    export(run, "gif", tmp_path / "a.gif", "--rate", 1, "--width", 480)
    drawn = np.vstack([spots(tmp_path / "a.gif", frame) for frame in (0, 4)])
    assert_same_shape(drawn, np.vstack([STARTS, GOALS])[:, :2])


def test_each_body_and_a_turned_box_are_drawn_to_scale(tmp_path):
    box = {"position": [1, 1.2], "size": [1.0, 0.3], "rotate_degrees": 30, "velocity": [0.1, 0]}
    radii = [0.1, 0.15, 0.2]
    run = fly(tmp_path / "run", agents={"radius": radii}, obstacles=[box])
    gif = tmp_path / "a.gif"
    export(run, "gif", gif, "--rate", 1)
    origin, one_metre, _ = spots(gif, 0)
    scale = np.linalg.norm(one_metre - origin)
    areas = [len(coloured(gif, 0, agent_colour(agent))) / scale**2 for agent in range(3)]
    np.testing.assert_allclose(areas, np.pi * np.square(radii), rtol=0.1)

    with Image.open(gif) as image:
        face = image.convert("RGB").getpixel(
            tuple((origin + scale * np.array([1.1, 1.3])) * (1, -1))
        )
    for frame in (0, 1):
        points = (coloured(gif, frame, face, within=5) - origin) / scale
        seen = points[np.linalg.norm(points - [1, 1.2], axis=1) < 0.65]
        local = (seen - [1 + 0.1 * frame, 1.2]) @ [[0.866, -0.5], [0.5, 0.866]]
        assert (np.abs(local) < [0.51, 0.16]).all(1).mean() > 0.95
        assert len(seen) / scale**2 == pytest.approx(0.3, rel=0.2)


def test_the_camera_can_look_from_the_side(tmp_path):
    goals = np.array([[0, 0, 1], [1, 1, 2], [2, 2, 0.5]])
    run = fly(tmp_path / "run", goals=goals)
    export(run, "gif", tmp_path / "a.gif", "--rate", 1, "--azimuth", 90, "--elevation", 0)
    assert_same_shape(spots(tmp_path / "a.gif", 4), goals[:, 1:])
