"""Tables as pandas, numpy, Excel and people write them."""

import io
import json
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from covey_core.reading.files.boxes import read_obstacles
from covey_core.reading.files.found import BODY_KEYS, PointsRequest
from covey_core.reading.files.points import read_points
from covey_core.reading.input_warnings import InputWarning
from tests.support.small_scenario import pair_with, refusal

POINTS = np.array([[0.5, -1, 2], [3, 4.25, 2], [6, 7, 2.5], [-8, 9, 3]])
ROWS = "0.5,-1,2\n3,4.25,2\n6,7,2.5\n-8,9,3\n"
NAMED, NUMBERED = pd.DataFrame(POINTS, columns=["x", "y", "z"]), pd.DataFrame(POINTS)
BOTH = pd.concat({"start": NAMED, "goal": NAMED + 1}, axis=1)


@pytest.fixture(autouse=True)
def in_a_folder_where_warnings_fail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=InputWarning):
        yield


@pytest.fixture
def read(tmp_path):
    def read(text, name="p.csv", role="start"):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        if name.startswith("room"):
            return read_obstacles(tmp_path / name)
        return read_points(tmp_path / name, PointsRequest(role, BODY_KEYS))

    return read


def saved_by_numpy(**options):
    np.savetxt(text := io.StringIO(), POINTS, **options)
    return text.getvalue()


def workbook(name="p.xlsx", **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)


HEADERS = [
    "X_start,Y_start,Z_start",
    "init_x,init_y,init_z",
    "xPos,yPos,zPos",
    "StartX,StartY,StartZ",
    "x0,y0,z0",
    "px,py,pz",
    "X Coordinate (Metres),Y/m,z in meters",
    "pose.position.x,pose.position.y,pose.position.z",
    "Var1,Var2,Var3",
    "x,y,z\nm,m,m",
    "x,y,z\n-,-,-",
]
TEXTS = [
    *(f"{header}\n{ROWS}" for header in HEADERS),
    NUMBERED.to_csv(),
    NUMBERED.to_string(),
    pd.read_csv(io.StringIO(NUMBERED.to_csv())).to_csv(),
    NAMED.to_string(),
    NAMED.T.to_csv(),
    BOTH.to_csv(),
    pd.DataFrame({"position": POINTS.tolist()}).to_csv(),
    saved_by_numpy(header="x,y,z"),
    saved_by_numpy(header="x y z", delimiter=","),
    saved_by_numpy(header="x [m] y [m] z [m]", comments="% "),
    saved_by_numpy(header="x and y in metres"),
    f"# x is east, y is north\n{ROWS}",
    f"Fleet start positions x y z\n{saved_by_numpy()}",
    "x y z my note\n" + ROWS.replace(",", " ").replace("\n", " big\n"),
    str(POINTS),
    str(POINTS.tolist()),
    "P = [0.5 -1 2;\n3 4.25 2;\n6 7 2.5;\n-8 9 3];",
    f"```csv\n{ROWS}```\n",
]
JSONS = [
    *(
        frame.to_json(orient=orient)
        for frame in (NAMED, NUMBERED)
        for orient in ("columns", "index", "split", "records", "values", "table")
    ),
    NAMED.to_json(orient="records", lines=True),
    json.dumps(NAMED.to_dict("list")),
    json.dumps({"title": "a // b", "points": POINTS.tolist()}) + " // a comment",
    json.dumps({"goals": [[9, 9]], "starts": POINTS.tolist()}),
    json.dumps([{"position": point, "colour": [255, 0, 0]} for point in POINTS.tolist()]),
]


@pytest.mark.parametrize(
    ("name", "text"), [*(("p.txt", t) for t in TEXTS), *(("p.json", t) for t in JSONS)]
)
def test_read_rightly_with_no_warning(read, name, text):
    assert np.array(read(text, name).positions) == pytest.approx(POINTS)


def test_workbooks_from_pandas(read):
    for frame in (NAMED, NUMBERED, BOTH):
        frame.to_excel("p.xlsx")
        assert np.array(read(None, "p.xlsx").positions) == pytest.approx(POINTS)
    assert np.array(read(None, "p.xlsx", "goal").positions) == pytest.approx(POINTS + 1)


def test_a_workbooks_sheets_are_chosen_by_name_or_with_a_warning(read):
    workbook(Goals=[[5, 6]], Starts=[["Plan"], [], [None, "x", "y"], [None, "0,5", 1.25]])
    assert read(None, "p.xlsx").positions == ((0.5, 1.25),)
    assert read(None, "p.xlsx", "goal").positions == ((5, 6),)
    workbook(One=[["x;y"], ["1;2"]], Two=[[3, 4]])
    with pytest.warns(InputWarning, match="'One' is read, and not 'Two'"):
        assert read(None, "p.xlsx").positions == ((1, 2),)


def test_numbers_typed_as_text_in_a_workbook_agree_on_their_decimal_mark(read):
    workbook(One=[["x", "y"], ["0,5", "1.200"], [1.125, 2]])
    assert read(None, "p.xlsx").positions == ((0.5, 1200), (1.125, 2))
    workbook(One=[["x", "y"], [0.5, "1.200"]])
    assert read(None, "p.xlsx").positions == ((0.5, 1.2),)
    workbook(One=[["x,y"], ["1,5"], ["-2,-3"]])
    assert read(None, "p.xlsx").positions == ((1, 5), (-2, -3))


def test_a_workbook_with_too_many_columns_is_not_cut_short(read):
    workbook(One=[["x", *range(300)], ["y", *range(300)]])
    assert "more columns than the limit of 200" in refusal(read, None, "p.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\na,1,2\nb,3,4.5\nTotal,4,6.5",
        "a;1;2\nb;3;4,5\nSumme:;4;6,5\nAverage;2;3,25",
        "x,y\n1,2\n3,4.5\n,\nTotal,6.5",
        "id,name,x,y\n1,a,1,2\n2,b,3,4.5\n,Grand Total,,2",
        "name,x,y\na,1,2\nb,3,4.5\nИтого,=SUM(B2:B3),=SUM(C2:C3)",
    ],
)
def test_a_row_of_totals_is_left_out_with_a_warning(read, text):
    with pytest.warns(InputWarning, match="sums up the other rows, and is left out"):
        assert read(text).positions == ((1, 2), (3, 4.5))


def test_a_row_of_totals_is_no_obstacle(read):
    with pytest.warns(InputWarning, match="line 3: 'Total' sums up"):
        assert len(read("a,4,5,6,1,2,3\nb,0,0,0,1,1,1\nTotal,4,5,6,2,3,4", "room.csv")) == 2


def test_a_room_may_be_a_header_alone(read):
    with pytest.warns(InputWarning, match="holds no obstacles|read as x,y,z,size_x"):
        assert read("x,y,z,Breite,Tiefe,Höhe", "room.csv") == []


def test_a_workbook_that_cannot_be_read_says_why(read, tmp_path):
    workbook(One=[["x", "y"], [1, "=A2+1"]])
    assert "row 2: y is '=A2+1', not a number; a formula" in refusal(read, None, "p.xlsx")
    (tmp_path / "p.xlsx").write_bytes((tmp_path / "p.xlsx").read_bytes()[:999])
    assert "not a valid .xlsx" in refusal(read, None, "p.xlsx")
    with zipfile.ZipFile("p.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/large.xml", bytes(21_000_000))
    assert "unpacks to more than the limit" in refusal(read, None, "p.xlsx")
    np.save("p.npy", POINTS)
    assert "numpy.savetxt" in refusal(read, None, "p.npy")


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,goal_x,goal_y\na,0,1,2,3",
        "x,y,start_x,start_y\n2,3,0,1",
        "x0,y0,xf,yf\n0,1,2,3",
        "Start,,Target,\nx,y,x,y\n0,1,2,3",
        "name,kind,x,y\na,start,0,1\na,goal,2,3",
    ],
)
def test_starts_beside_goals(read, text):
    assert read(text).positions == ((0, 1),)
    assert read(text, role="goal").positions == ((2, 3),)


def test_side_by_side_there_may_be_fewer_goals_than_starts(read):
    text = "x,y,goal_x,goal_y\n0,1,2,3\n4,5,,"
    assert [len(read(text, role=role).positions) for role in ("start", "goal")] == [2, 1]


@pytest.mark.parametrize(
    ("text", "first", "said"),
    [
        (NUMBERED.to_csv(index=False), (0.5, -1, 2), "taken for a header"),
        ("0,1,2\n3,3,3", (0, 1, 2), "may be a header"),
        ("1,0.5,0.5\n2,1.5,0.5", (1, 0.5, 0.5), "the first may number the points"),
        ("1,0,0,1\n2,1,0,1\n3,2,0,1", (0, 0, 1), "read as id,x,y,z"),
        ("x_cm,y_cm,z\n0,50,100", (0, 0.5, 1), "'z' in cm"),
        ("x_cm,y_cm,z\n0,50,1.5", (0, 0.5, 1.5), "'z' in m"),
        ("# units: mm\n500 250", (0.5, 0.25), "column 1 in mm"),
        ("x,y,z0\n0,0,1", (0, 0, 1), "'z0' as the starts' z"),
        ("x_m,y_m,Altitude (ft)\n0,0,10", (0, 0, 3.048), "as the starts' z"),
        ("x,y,Höhe\n0,0,1", (0, 0), "leaves 'Höhe' out"),
        ("x,y,x2,y2\n0,1,2,3", (0, 1), "leaves 'x2', 'y2' out"),
        ("x,y,enabled\n0,1,False", (0, 1), "line 2: is read though not enabled"),
        ("x,y\n1,2\n3,1\n2,2\n6,5", (1, 2), "line 5: is read, though it is the sum"),
        ("51.5001,-0.1201\n51.5002,-0.1201", (51.5001, -0.1201), "looks like degrees"),
    ],
)
def test_a_guess_comes_with_a_warning(read, text, first, said):
    with pytest.warns(InputWarning, match=said):
        assert read(text).positions[0] == pytest.approx(first)


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0\n1,0,0\n2,0,0",
        "0,0\n1,1\n2,2\n3,3",
        "x,y,yaw,vel_x,vz,t,notes\n0,0,1,2,3,4,5",
        "x,y,unit\n0,0,7",
    ],
)
def test_what_is_plainly_no_coordinate_gives_no_warning(read, text):
    assert not any(read(text).positions[0])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.yaml", "robots:\n- name: a\n  initial_position: [1, 2]"),
        ("p.yaml", "robots:\n- b: {enabled: false}\n- a: {initial_position: [1, 2]}"),
        ("p.yaml", "agents:\n- {name: a, start: [1, 2], goal: [3, 4]}"),
        ("p.json", '{"robots": [{"id": "a", "pos": {"x": 1, "y": 2}}]}'),
        ("p.json", '{"a": [1, 2],}'),
    ],
)
def test_named_points_in_lists_and_tables(read, name, text):
    assert read(text, name)[:2] == (((1, 2),), ("a",))


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("p.json", "[0, 1]", "[0]: '0' is not a point"),
        ("p.json", "[[0, 1], [2, null]]", "[1]: y is missing"),
        ("p.json", '[{"lat": 1, "lon": 2}]', "degrees"),
        ("p.json", '{"type": "FeatureCollection"}', "degrees"),
        ("p.json", "[" * 9999, "not valid JSON"),
        ("p.yaml", "robots:\n- {name: a}", "robots[0]: has no x and y or position, only 'name'"),
        ("p.yaml", "a: &a [*a]", "aliases"),
        ("p.csv", "x (deg),y (deg)\n1,2", "degrees"),
        ("room.csv", "0,0,1,1", "line 1: has 4 cells where a box has 6"),
        ("room.csv", "0,0,0,1,1,1\n0,0,0,1,0,1", "line 2: size y is 0"),
        ("room.csv", "x,y,z,half_x,half_y,half_z\n0,0,0,1,1,1", "cannot tell the centre and size"),
        ("room.csv", "x,y,z,sx,sy,sz,radius\n0,0,0,1,,2,0", "line 2: size y is missing"),
        ("room.csv", "xmin,ymin,xmax,ymax,zmax\n0,0,1,1,2", "needs both min_z and max_z"),
    ],
)
def test_a_refusal_is_true(read, name, text, said):
    assert said in refusal(read, text, name)


def test_columns_give_each_agent_its_body_unless_the_scenario_does(read, tmp_path):
    read("x,y,Radius (cm),max speed [km/h],a_max (m/s²)\n0,0,10,3.6,4\n1,0,20,7.2,4")
    agents = pair_with({"agents.file": "p.csv"}).agents
    assert (*agents.radius, *agents.max_speed, agents.max_accel) == pytest.approx(
        (0.1, 0.2, 1, 2, 4)
    )
    read("x,y,max_speed\n0,0,\n1,0,3")
    with pytest.warns(InputWarning, match="no max_speed for agent 0"):
        assert pair_with({"agents.file": "p.csv"}).agents.max_speed == (1, 3)
    (tmp_path / "p.csv").write_text("x,y,radius\n0,0,small\n1,0,large")
    assert pair_with({"agents.file": "p.csv", "agents.radius": 0.3}).agents.radius == 0.3


def test_a_missions_bodies_are_read_only_on_demand(tmp_path):
    kinds = {"a": {"radius": 0.2, "max_vel": [3, 3, 2]}, "b": {"radius": 0.3, "max_vel": [2, 2, 2]}}
    agents = [{"type": kind, "start": [x, 0]} for x, kind in enumerate(kinds)]
    (tmp_path / "m.json").write_text(json.dumps({"quadrotors": kinds, "agents": agents}))
    with pytest.warns(InputWarning, match='agents.radius = "file"'):
        assert pair_with({"agents.file": "m.json"}).agents.radius == 0.05
    demands = {"agents.radius": "file", "agents.max_speed": "file"}
    fleet = pair_with({"agents.file": "m.json", **demands}).agents
    assert (fleet.radius, fleet.max_speed) == ((0.2, 0.3), 2)


@pytest.mark.parametrize(
    "text",
    [
        "4,5,6,1,2,3",
        "wall;4,0;5;6;1;2;3",
        "cx,cy,cz,sx,sy,sz\n4,5,6,1,2,3",
        "Room 1\nSize X,Size Y (m),sizeZ,name,center_x,center_y,center_z\n1,2,3,wall,4,5,6",
        "# x y z dx dy dz\n4 5 6 1 2 3",
        "xmin,ymin,zmin,xmax,ymax,zmax\n3.5,4,4.5,4.5,6,7.5",
        "x,y,z,x,y,z\nmm,mm,mm,mm,mm,mm\n4000,5000,6000,1000,2000,3000",
    ],
)
def test_a_box_is_its_centre_and_its_size(read, text):
    assert read(text, "room.csv") == [{"position": (4, 5, 6), "size": (1, 2, 3)}]


def test_a_room_follows_the_listed_obstacles_and_needs_no_bounds(read):
    read("x,y,size_x,size_y,yaw_rad,radius\n5,5,1,2,0.5,\n9,9,,,,1", "room.csv")
    listed = [{"position": [-5, 0], "radius": 2}]
    scenario = pair_with({"world.obstacles": "room.csv", "obstacles": listed})
    assert scenario.world is None
    assert [(o.radius, o.size) for o in scenario.obstacles] == [
        (2, None),
        (None, (1, 2)),
        (1, None),
    ]
    assert scenario.obstacles[1].rotate_degrees == pytest.approx(28.6479)
    bounded = pair_with({"world": {"obstacles": "room.csv", "min": [0, 0], "max": [9, 9]}})
    assert bounded.world.max == (9, 9)
