import io
from itertools import permutations, product
from math import inf

import pytest
from scipy.stats import binomtest

from covey.sweeps.plots import POLICY_STYLES, panels, paper_style
from covey.sweeps.spread import BANS, ENERGY, FINISH, FORMED, SEPARATION


def run(ratio=1.0, formed=True, error=None, **keys):
    figures = {"energy_ratio": ratio, "formed": formed, "finish_time": None, "bans": 0}
    return figures | {"error": error} | keys


def drawn(rows, metric, x, series=()):
    with paper_style():
        figure = panels(rows, [metric], x, series)
        figure.savefig(io.BytesIO(), format="pdf")
    return figure.axes[0]


def test_spread_leaves_out_failed_runs_and_energy_leaves_out_unformed_ones():
    rows = [*map(run, [5, 1, 3, 2, 4]), run(0.1, formed=False), run(None, None, "died")]
    assert ENERGY.spread(rows) == (1, 2, 3, 4, 5)
    assert FORMED.spread(rows).middle == pytest.approx(100 * 5 / 6)


@pytest.mark.parametrize("formed", [0, 7, 20])
def test_a_share_has_its_wilson_interval(formed):
    spread = FORMED.spread([run(formed=n < formed) for n in range(20)])
    interval = binomtest(formed, 20).proportion_ci(method="wilson")
    assert (spread.lowest / 100, spread.highest / 100) == pytest.approx(interval, abs=1e-6)


def test_lines_join_medians_in_order_and_infinity_stands_apart():
    points = [(2, 4), (inf, 1), (0.5, 10), (0.5, 9000), (0.5, 20)]
    rows = [
        run(k * ratio, h=h, name=name)
        for k, name in [(1, "$a^$"), (2, "_b")]
        for h, ratio in points
    ]
    axes = drawn(rows, ENERGY, "h", ["name"])
    first, second = (line.get_xydata().tolist() for line in axes.get_lines()[:2])
    assert (first, second) == ([[0.5, 20], [2, 4]], [[0.5, 40], [2, 8]])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.5", "2", "∞"]
    assert [text.get_text() for text in axes.figure.legends[0].get_texts()] == ["$a^$", "_b"]
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize("names", list(permutations(["paper", "robust", "mine.py:make"])))
def test_a_policy_keeps_its_colour_in_any_order(names):
    rows = [run(x=x, **{"policy.name": name}) for name in names for x in (1, 2)]
    lines = panels(rows, [BANS], "x", ["policy.name"]).axes[0].get_lines()
    styles = {
        n: (line.get_color(), line.get_marker()) for n, line in zip(names, lines, strict=True)
    }
    assert styles.items() > POLICY_STYLES.items()
    assert len({colour for colour, _ in styles.values()}) == 3


def test_beside_another_key_the_colour_is_the_policys_and_the_marker_that_keys():
    cases = product(["paper", "robust"], [0, 0.5], [1, 2])
    rows = [run(x=x, loss=loss, **{"policy.name": name}) for name, loss, x in cases]
    lines = panels(rows, [BANS], "x", ["loss", "policy.name"]).axes[0].get_lines()
    paper, robust = (POLICY_STYLES[name].colour for name in ("paper", "robust"))
    assert [line.get_color() for line in lines] == [paper, paper, robust, robust]
    assert [line.get_marker() for line in lines] == ["o", "s", "o", "s"]


@pytest.mark.parametrize("values", [["paper", "robust"], [True, False], [[0, 1], 2], [inf]])
def test_values_that_make_no_curve_stand_side_by_side(values):
    axes = drawn([run(key=value) for value in values], BANS, "key")
    assert axes.get_xticks().tolist() == list(range(len(values)))


def test_a_figure_that_no_run_has_says_so():
    assert drawn([run(x=1), run(x=2)], FINISH, "x").texts[0].get_text() == "no run has this figure"


def test_one_collision_leaves_the_separation_axis_linear():
    rows = [{"x": x, "min_separation": gap} for x, gap in enumerate([0.3, 0.2, 1e-14])]
    assert panels(rows, [SEPARATION], "x").axes[0].get_yscale() == "linear"
