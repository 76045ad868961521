import string

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from covey_core.maths.gaps import nearest_gaps
from covey_core.maths.vectors import points
from covey_core.reading.load import resolve
from tests.support.small_scenario import pair_with, refusal


def goals(**layout):
    return points(pair_with({"formation": {"centre": [0, 0], **layout}}).formation.positions)


def scattered(seed=0, **layout):
    raw = {"seed": seed, "agents": layout, "formation": {"shape": "ring"}}
    return np.array(resolve(raw).agents.positions)


def drawn(tmp_path, body, **layout):
    path = tmp_path / "drawing.SVG"
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100">{body}</svg>')
    return goals(file=str(path), **layout)


def test_a_scatter_keeps_its_area_and_spacing_and_follows_the_seed():
    layout = {"count": 60, "area": [[5, -1, 1], [9, 3, 2]], "spacing": 0.5}
    starts = scattered(**layout)
    assert starts.shape == (60, 3)
    assert ((starts >= [5, -1, 1]) & (starts <= [9, 3, 2])).all()
    assert pdist(starts).min() > 0.5
    assert (starts == scattered(**layout)).all()
    assert (starts != scattered(seed=1, **layout)).all()


def test_a_scatter_closes_up_to_fit_but_never_overlaps():
    assert 0.1 < pdist(scattered(count=100, area=[2, 2])).min() < 0.4
    assert "enlarge area" in refusal(lambda: scattered(count=500, area=[2, 2]))


@pytest.mark.parametrize("count", [2, 3, 10, 49])
@pytest.mark.parametrize("shape", ["ring", "grid", "line", "wedge", "sphere"])
def test_a_shape_is_evenly_spaced(shape, count):
    gaps = nearest_gaps(goals(shape=shape, count=count, spacing=0.7))
    assert len(gaps) == count
    assert gaps.min() == pytest.approx(0.7)
    assert gaps.max() < (0.85 if shape == "sphere" else 0.7001)


@pytest.mark.parametrize("shape", ["ring", "sphere"])
def test_the_size_of_a_round_shape_is_its_diameter(shape):
    placed = goals(shape=shape, count=7, size=4, centre=[1, 2, 3])
    assert np.linalg.norm(placed - [1, 2, 3], axis=1) == pytest.approx(2)


def test_a_shape_defaults_to_one_goal_an_agent_over_the_starts():
    starts = [[100, 0, 0.03], [102, 0, 0.03], [101, 4, 0.03]]
    scenario = pair_with({"agents.positions": starts, "formation": {"shape": "line", "spin": 1}})
    assert scenario.formation.positions == ((100.5, 2, 0.03), (101, 2, 0.03), (101.5, 2, 0.03))
    assert scenario.formation.spin.centre == (101, 2, 0.03)


def test_listed_points_are_scaled_stood_up_turned_and_moved():
    placed = goals(
        positions=[[0, 0], [2, 1]], scale=2, upright=True, rotate_degrees=90, centre=[0, 0, 5]
    )
    assert placed.tolist() == [[0, -2, 4], [0, 2, 6]]


def test_49_points_spell_hello():
    placed = goals(text="héllo", count=49)
    order = placed[placed[:, 0].argsort()]
    letters = np.split(
        order, np.flatnonzero(np.diff(order[:, 0]) > 1.5 * nearest_gaps(placed).max()) + 1
    )
    assert [len(letter) for letter in letters] == [11, 11, 7, 7, 13]
    stem, foot = letters[2][:5], letters[2][5:]
    assert np.ptp(stem[:, 0]) == pytest.approx(0)
    assert foot[:, 1] == pytest.approx(placed[:, 1].min())


@pytest.mark.parametrize("character", string.ascii_uppercase + string.digits + "+=<>()♥")
def test_every_letter_takes_any_number_of_points_without_crowding(character):
    for count in (1, 2, 9, 12, 31):
        gaps = nearest_gaps(goals(text=character, count=count))
        assert len(gaps) == count
        assert count < 9 or gaps.max() < 2.8 * gaps.min()


@pytest.mark.parametrize(
    ("text", "said"), [("A§", "cannot spell '§'"), (" ", "nothing"), (".", "too little")]
)
def test_what_cannot_be_spelt_is_refused(text, said):
    assert said in refusal(lambda: goals(text=text))


def test_an_outline_keeps_its_corners_and_is_the_right_way_up(tmp_path):
    placed = drawn(tmp_path, '<path d="M0 0 V40 H30 Z"/>', count=12, size=4)
    assert cdist([[-1.5, 2, 0], [-1.5, -2, 0], [1.5, -2, 0]], placed).min(1) == pytest.approx(0)
    assert np.linalg.norm(placed - np.roll(placed, 1, axis=0), axis=1) == pytest.approx(1)


def test_transforms_apply_and_what_is_not_seen_is_left_out(tmp_path):
    body = """<rect width="100" height="100" fill="white"/><path d="M0 0H99V99z" fill="none"/>
        <circle r="70" display="none"/><defs><rect width="80" height="9"/></defs>
        <g transform="translate(50 50) scale(1 2)"><ellipse rx="20" ry="10"/></g>"""
    placed = drawn(tmp_path, body, count=20, size=4)
    assert np.linalg.norm(placed, axis=1) == pytest.approx(2, rel=1e-3)
    assert np.ptp(nearest_gaps(placed)) < 2e-3


def test_a_line_drawn_twice_gets_its_points_once(tmp_path):
    placed = drawn(tmp_path, '<path d="M0 0 H90 M90 0 H0" stroke="red"/>', count=10, size=9)
    assert np.sort(placed[:, 0]) == pytest.approx(np.arange(10) - 4.5)


DOUBLING = "".join(
    f'<g id="g{k + 1}"><use href="#g{k}"/><use href="#g{k}"/></g>' for k in range(30)
)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("", "no visible path"),
        ("<text>Hi</text>", "convert it to paths"),
        ("\n<path>", "line 2"),
        ('<path d="M 1 L x"/>', "not valid SVG"),
        ('<g id="a"><use href="#a"/></g>', "refers to itself"),
        (DOUBLING, "over the limit"),
    ],
    ids=["empty", "text", "xml", "path", "loop", "doubling"],
)
def test_a_drawing_that_cannot_be_used_is_refused(tmp_path, body, said):
    assert said in refusal(drawn, tmp_path, body)
