from concurrent.futures import ThreadPoolExecutor

from covey_core.transport.keys import RunKeys, find_secret


def test_keys_follow_from_the_secret_alone_and_differ_by_role():
    keys = RunKeys.from_secret("sixteen or more letters")
    assert keys == RunKeys.from_secret("sixteen or more letters")
    others = RunKeys.from_secret("sixteen or more letterz")
    pairs = [*vars(keys).values(), *vars(others).values()]
    assert len({pair.public for pair in pairs}) == 6
    assert keys.broker.private not in repr(keys)


def test_services_that_start_together_agree_on_a_new_secret(tmp_path):
    with ThreadPoolExecutor(8) as threads:
        secrets = set(threads.map(find_secret, [tmp_path / ".secret"] * 8))
    assert len(secrets) == 1
    assert [path.name for path in tmp_path.iterdir()] == [".secret"]


def test_a_file_goes_before_the_variable_and_that_before_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("COVEY_SECRET", "from the environment")
    given = tmp_path / "given"
    given.write_bytes("from a file, saved on Windows\r\n".encode("utf-8-sig"))
    assert find_secret(tmp_path / ".secret", given) == "from a file, saved on Windows"
    assert find_secret(tmp_path / ".secret") == "from the environment"
    assert not (tmp_path / ".secret").exists()
