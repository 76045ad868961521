import subprocess

import pytest

from tests.support.compose import Project, copy_checkout, new_name


@pytest.fixture(scope="session")
def new_tag():
    """Gives names for images, and removes those images at the end."""
    tags = []

    def make():
        tags.append(f"{new_name()}:latest")
        return tags[-1]

    yield make
    subprocess.run(["docker", "rmi", *reversed(tags)], capture_output=True)


@pytest.fixture(scope="session")
def image(new_tag, tmp_path_factory):
    """The image that a first `up` builds from the shipped Dockerfile."""
    tag = new_tag()
    with Project(copy_checkout(tmp_path_factory.mktemp("first") / "covey"), tag) as project:
        project("up", "prepare")
        assert project.wait("prepare") == {"prepare": 0}
    return tag


@pytest.fixture
def checkout(tmp_path):
    return copy_checkout(tmp_path / "covey")
