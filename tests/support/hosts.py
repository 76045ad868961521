"""Several hosts on one machine: network namespaces on a bridge of their own, off every network."""

import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


class Host:
    def __init__(self, namespace, address):
        self.address = address
        self.enter = ["ip", "netns", "exec", namespace]  # put before a command


@contextmanager
def hosts(*names):
    """A Host for each name. Skips the test where namespaces cannot be made."""
    if os.geteuid() != 0 or not shutil.which("ip"):
        pytest.skip("network namespaces need root and iproute2")
    prefix = f"covey-{secrets.token_hex(4)}"
    with ExitStack() as stack:

        def namespace(suffix):
            ip("netns", "add", name := f"{prefix}-{suffix}")
            stack.callback(ip, "netns", "delete", name)
            return name

        try:
            switch = namespace("switch")
            ip("-n", switch, "link", "add", "lan", "up", "type", "bridge")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr.decode().strip()}")
        made = {}
        for number, name in enumerate(names, 1):
            own, address, port = namespace(name), f"192.0.2.{number}", f"port{number}"
            ip("-n", switch, "link", "add", port, "type", "veth", "peer", "eth0", "netns", own)
            ip("-n", switch, "link", "set", port, "master", "lan", "up")
            ip("-n", own, "address", "add", f"{address}/24", "dev", "eth0")
            ip("-n", own, "link", "set", "eth0", "up")
            ip("-n", own, "link", "set", "lo", "up")
            made[name] = Host(own, address)
        yield made
