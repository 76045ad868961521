from concurrent.futures import ThreadPoolExecutor

import pytest

from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder


def test_runs_that_start_at_once_get_a_folder_each(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        folders = pool.map(lambda _: RunFolder.create_under(tmp_path / "runs", "paper"), range(24))
    assert len({folder.path for folder in folders}) == 24


def test_an_empty_folder_is_claimed_once(tmp_path):
    RunFolder.create(tmp_path)
    with pytest.raises(InputError, match="never overwrites"):
        RunFolder.create(tmp_path)


@pytest.mark.parametrize(("name", "words"), [("file", "not an empty"), ("file/run", "cannot make")])
def test_a_file_in_the_way_is_left_alone(tmp_path, name, words):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=words):
        RunFolder.create(tmp_path / name)
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize(("name", "words"), [("nowhere", "no such folder"), (".", "not a run")])
def test_what_is_not_a_run_is_named(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        RunFolder.existing(tmp_path / name)


@pytest.mark.parametrize("use", [RunFolder.create, RunFolder.existing])
def test_a_path_that_cannot_be_looked_at_is_named(tmp_path, use):
    with pytest.raises(InputError, match="too long"):
        use(tmp_path / ("x" * 300))
