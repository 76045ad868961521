import pytest

from tests.support.flights import fly


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("run"), agents={"names": ["cf1", "cf2", "cf3"]})
