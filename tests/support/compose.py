"""A Compose project on a real Docker engine. `.ci/compose` sets up what it needs."""

import json
import os
import secrets
import shutil
import subprocess
import time
from contextlib import AbstractContextManager
from importlib.resources import files
from pathlib import Path

import psutil

from covey_core.runs.folder import RunFolder
from tests.support.processes import free_port, started

REPOSITORY = Path(__file__).parents[2]
USER = 1234  # any user, as long as it is not the image's own
TIMEOUT = 600  # s for any one thing, on a crowded machine
SHELL_VARIABLES = ("PATH", "HOME", "COVEY_BASE_IMAGE")  # and Docker's; a user's SPEED stays out


def docker(*arguments):
    done = subprocess.run(["docker", *arguments], capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, done.stderr
    return done.stdout


def new_name():
    return f"covey-test-{secrets.token_hex(4)}"


def copy_checkout(folder):
    def unwanted(parent, names):
        at_the_top = ("runs", "docs", "tests") if Path(parent) == REPOSITORY else ()
        return shutil.ignore_patterns(".*", "__pycache__", *at_the_top)(parent, names)

    shutil.copytree(REPOSITORY, folder, ignore=unwanted)
    shutil.copy(REPOSITORY / ".dockerignore", folder)
    (folder / "runs").mkdir()
    (folder / "runs/.gitkeep").touch()
    return give_to(USER, folder)


def give_to(user, folder):
    for path in [folder, *folder.rglob("*")]:
        os.lchown(path, user, user)
    return folder


def owners(folder):
    return {(path.lstat().st_uid, path.lstat().st_gid) for path in [folder, *folder.rglob("*")]}


class Project(AbstractContextManager):
    """The Compose file in `folder`, under a name and ports of its own. Leaving takes it down."""

    def __init__(self, folder, image, program=None):
        self.folder = folder
        self.name = new_name()
        # The binary itself: compose-go's own script drops the exit status.
        self._program = [program or files("compose") / "docker-compose", "--ansi=never"]
        ports = set()
        while len(ports) < 2:
            ports.add(free_port())
        self.variables = {
            **{k: v for k, v in os.environ.items() if k in SHELL_VARIABLES or "DOCKER_" in k},
            **dict(zip(("STEER_PORT", "VIEW_PORT"), ports, strict=True)),
            "COMPOSE_PROJECT_NAME": self.name,
            "COMPOSE_HTTP_TIMEOUT": TIMEOUT,
            "COVEY_IMAGE": image,
            "COVEY_TIMEOUT": 120,  # s, so that a crowded machine makes no agent look dead
        }

    def __exit__(self, failure, *_):
        if failure:
            print(self.attempt("logs", "--tail=30")[1])
        self("down", "--timeout=0")

    def __call__(self, *arguments, **variables):
        """The output of a Compose command that must succeed."""
        status, output = self.attempt(*arguments, **variables)
        assert status == 0, output
        return output

    def attempt(self, *arguments, **variables):
        with self.start(*arguments, **variables) as process:
            output = process.communicate(timeout=TIMEOUT)[0]
        return process.returncode, output

    def start(self, *arguments, **variables):
        shell = [f"{name}={value}" for name, value in (self.variables | variables).items()]
        command = ["env", "-i", *shell, *self._program, *arguments]
        return started(*command, cwd=self.folder, stdin=subprocess.DEVNULL)

    @property
    def latest(self):
        return RunFolder((self.folder / "runs/latest").resolve())

    def containers(self):
        """What `docker inspect` says of each service's container."""
        label = f"label=com.docker.compose.project={self.name}"
        found = json.loads(docker("inspect", *docker("ps", "-aq", "--filter", label).split()))
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def wait(self, *services):
        """Each one's exit status, once it has stopped. With no name, every service's."""
        containers = self.containers()
        names = services or list(containers)
        statuses = docker("wait", *(containers[name]["Id"] for name in names)).split()
        return dict(zip(names, map(int, statuses), strict=True))

    def wait_for_line(self, service, words):
        """The first line of the service's output that holds `words`."""
        container, deadline = self.containers()[service]["Id"], time.monotonic() + TIMEOUT
        while True:
            running = docker("inspect", "--format={{.State.Running}}", container) == "true\n"
            output = docker("logs", container)
            if lines := [line for line in output.splitlines() if words in line]:
                return lines[0]
            assert running and time.monotonic() < deadline, f"{service} never said {words!r}"
            time.sleep(0.5)  # Docker's log gives no signal

    def privileges(self, service):
        """The user of the service's own process, and the capabilities that it has or could get."""
        init = self.containers()[service]["State"]["Pid"]
        (process,) = psutil.Process(init).children()
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        capabilities = {int(line.split()[1], 16) for line in lines if line.startswith("Cap")}
        return set(process.uids()), capabilities
