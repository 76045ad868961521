"""What all formats share: destinations, options, names and partial runs."""

import errno
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covey.exports.output import file_stems, whole_file, write_folder
from covey_core.runs.folder import RunFolder
from tests.support.flights import cut_before_first_step, cut_short, export

QUICK = {"csv": [], "crazyswarm": [], "skybrush": [], "mcap": [], "gif": ["--rate", 1]}


@pytest.mark.parametrize("kind", QUICK)
def test_a_partial_run_exports_and_says_so(run, tmp_path, kind):
    done = export(cut_short(run, tmp_path / "cut"), kind, tmp_path / "new/out", *QUICK[kind])
    assert done.exit_code == 0
    assert "the run is partial" in done.stderr
    assert (tmp_path / "new/out").exists()


@pytest.mark.parametrize("kind", QUICK)
def test_a_run_killed_before_its_first_step(run, tmp_path, kind):
    cut = cut_short(run, tmp_path / "cut")
    cut_before_first_step(cut)
    done = export(cut, kind, tmp_path / "out", *QUICK[kind])
    status, words = (1, "lasts 0 s") if kind == "crazyswarm" else (0, "stops at t=0 s")
    assert done.exit_code == status
    assert words in done.stderr


@pytest.mark.parametrize("kind", QUICK)
def test_only_force_replaces_what_is_there(run, tmp_path, kind):
    out = tmp_path / "out"
    old = out / "cf1.csv" if kind == "crazyswarm" else out
    old.parent.mkdir(exist_ok=True)
    old.write_text("precious")
    done = export(run, kind, out, *QUICK[kind])
    assert (done.exit_code, old.read_text()) == (2, "precious")
    assert "--force" in done.stderr
    assert export(run, kind, out, "--force", *QUICK[kind]).exit_code == 0
    assert old.read_bytes() != b"precious"


def test_not_even_force_replaces_the_record(run):
    before = run.record.read_bytes()
    assert export(run, "csv", run.record, "--force").exit_code == 2
    assert run.record.read_bytes() == before


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("csv", ["--rate", 0], "positive"),
        ("csv", ["--rate", "nan"], "positive"),
        ("csv", ["--rate", 1e9], "rows"),
        ("csv", ["--start", 9], "0 to 4 s"),
        ("csv", ["--start", 2, "--end", 1], "in order"),
        ("csv", ["--height", 1], "--height does not apply"),
        ("crazyswarm", ["--rate", 5], "--rate does not apply"),
        ("crazyswarm", ["--height", "inf"], "finite"),
        ("skybrush", ["--rate", 2000], "milliseconds"),
        ("gif", ["--rate", 100], "to 50"),
        ("gif", ["--speed", 1e-4], "too many"),
        ("xlsx", [], "crazyswarm"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(run, tmp_path, kind, options, cause):
    done = export(run, kind, tmp_path / "out", *options)
    assert done.exit_code == 2
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())


def test_wrong_places_are_named(run, tmp_path):
    (tmp_path / "file").write_text("x")
    assert "no run at" in export(RunFolder(tmp_path / "none"), "csv", tmp_path / "a").stderr
    assert "is a folder" in export(run, "csv", tmp_path).stderr
    assert "is a file" in export(run, "crazyswarm", tmp_path / "file", "--force").stderr
    assert "cannot write" in export(run, "csv", tmp_path / "file/a.csv").stderr


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    old = tmp_path / "a.csv"
    old.write_text("old")
    with pytest.raises(OSError, match="full"), whole_file(old) as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, "full")
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "old")


def test_one_failure_in_a_folder_replaces_none_of_its_files(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "b.csv").mkdir()
    with pytest.raises(IsADirectoryError):
        write_folder(tmp_path, {"a.csv": b"new", "b.csv": b"new"})
    assert (tmp_path / "a.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_plain_names_keep_their_spelling():
    names = ["cf 1", "cf_1", "../up", "Zoë", "NUL", "蜂", "CF_1"]
    assert file_stems(names) == ["cf_1-0", "cf_1", "up", "Zoe", "NUL-4", "agent-5", "CF_1-6"]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.text(max_size=80) | st.text("aA-01/", max_size=3), max_size=12))
def test_any_names_become_safe_and_distinct(names):
    stems = file_stems(names)
    assert len({stem.lower() for stem in stems}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,120}", stem) for stem in stems)
