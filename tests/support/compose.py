"""As much of `docker compose up` as can be had with no engine, driven by the file alone.

Each service gets its own network namespace and its name in /etc/hosts, and a root that holds only
this Python, its volumes and its configs. It runs as the file's user, with the file's environment.
"""

import re
import sys
from contextlib import ExitStack
from pathlib import Path
from shlex import join

import yaml

from tests.support.processes import SCRIPTS, started

REPOSITORY = Path(__file__).parents[2]
SYSTEM = ["/usr", "/bin", "/lib", "/lib64", "/dev/null", "/dev/urandom", "/etc/ld.so.cache"]


def load(text, **variables):
    """The file as Compose reads it: `$$` is a dollar, and `${NAME:-default}` is filled in."""

    def fill(match):
        assert match[0] != "$", "Compose would take a lone $ for a variable"
        return "$" if match[0] == "$$" else variables.get(match[1], match[2])

    def interpolated(value):
        if isinstance(value, dict):
            return {key: interpolated(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(interpolated, value))
        if isinstance(value, str):
            return re.sub(r"\$\$|\$\{(\w+):-([^}]*)\}|\$", fill, value)
        return value

    return interpolated(yaml.safe_load(text))


def image_environment():
    dockerfile = (REPOSITORY / "Dockerfile").read_text()
    return re.search(r"^ENV (.*)", dockerfile, re.MULTILINE)[1].split()


class Project(ExitStack):
    def __init__(self, directory, file, hosts):
        super().__init__()
        self.directory, self.file, self.hosts = directory, file, hosts
        (directory / "root").mkdir(exist_ok=True)
        lines = [f"{host.address} {name}\n" for name, host in hosts.items()]
        (directory / "hosts").write_text("".join(lines))
        for name, config in file["configs"].items():
            (directory / f"{name}.config").write_text(config["content"])

    def up(self):
        """Start each service once those that it depends on have succeeded."""
        running = {}
        for name, service in self.file["services"].items():
            for other, need in service.get("depends_on", {}).items():
                assert need == {"condition": "service_completed_successfully"}
                if running[other].wait(100) != 0:
                    return running
            running[name] = self.exec(name, *service["command"])
        return running

    def exec(self, name, *command):
        service, root = self.file["services"][name], self.directory / "root"
        script = [["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", root]]
        script.append(["mkdir", "-m", "1777", root / "tmp"])
        for source, target in self._mounts(service):
            inside = root / target.lstrip("/")
            script.append(["mkdir", "-p", inside if source.is_dir() else inside.parent])
            script += [["touch", inside], ["mount", "--bind", source, inside]][source.is_dir() :]
        environment = [f"{key}={value}" for key, value in service["environment"].items()]
        environment += [f"PATH={SCRIPTS}:/usr/bin", *image_environment()]
        chroot = ["chroot", f"--userspec={service['user']}", root]
        script.append(["exec", *chroot, "/usr/bin/env", "-i", *environment, *command])
        lines = "\n".join(join(map(str, line)) for line in script)
        enter = [*self.hosts[name].enter, "unshare", "--mount"]
        return self.enter_context(started(*enter, "sh", "-ec", lines))

    def _mounts(self, service):
        image = dict.fromkeys([*SYSTEM, sys.base_prefix, str(REPOSITORY), sys.prefix])
        yield from ((Path(path), path) for path in image if Path(path).exists())
        yield self.directory / "hosts", "/etc/hosts"
        for volume in service["volumes"]:
            source, target = volume.split(":")
            yield self.directory / source, target
        for config in service.get("configs", []):
            yield self.directory / f"{config['source']}.config", config["target"]
