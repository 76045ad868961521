"""`RunFolder.is_live`, on a file system where locks do nothing."""

import json
import os
import signal
import time
from subprocess import PIPE

import psutil
import pytest

from covey_core.runs import heartbeat
from covey_core.runs.folder import RunFolder
from tests.support.processes import outbound, read_until, started

WRITER = """
import fcntl, sys
fcntl.flock = lambda *_: None
from covey_core.runs.folder import RunFolder
from covey_core.reading.load import load_scenario
from sim_clock.core import Clock
from sim_clock.recorder import Recorder

with Recorder(RunFolder(sys.argv[1]), Clock(load_scenario(sys.argv[2]))):
    print("writing", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(heartbeat, "PERIOD", 0.02)
    monkeypatch.setattr(heartbeat, "_POLL", 0.004)
    monkeypatch.setattr(heartbeat, "CONFIRM_WITHIN", 0.1)


def left_by_another_host(path, age):
    path.write_text(json.dumps({"host": "elsewhere", "pid": 2**22 + 1}))
    os.utime(path, (time.time() - age,) * 2)
    return path


def test_a_run_is_live_with_no_lock_also_while_paused_and_not_once_killed(tmp_path):
    folder, (source, _) = RunFolder.create(tmp_path / "run"), outbound(tmp_path)
    assert not folder.is_live
    with started("python", "-c", WRITER, folder.path, source, stdin=PIPE) as writer:
        read_until(writer, "writing")
        assert folder.is_live

        writer.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, writer.pid, os.WSTOPPED)
        os.utime(folder.heartbeat, (0, 0))
        assert folder.is_live

        os.utime(folder.heartbeat)
        writer.kill()
        os.waitid(os.P_PID, writer.pid, os.WEXITED | os.WNOWAIT)
        assert psutil.Process(writer.pid).status() == psutil.STATUS_ZOMBIE and not folder.is_live
    assert not folder.is_live


@pytest.mark.parametrize(("age", "alive"), [(1, True), (3600, False), (-3600, False)])
def test_a_writer_on_another_host_is_judged_by_its_last_touch(tmp_path, age, alive):
    assert heartbeat.writer_is_alive(left_by_another_host(tmp_path / "file", age)) is alive


def test_clocks_that_differ_by_an_hour_do_not_end_a_run(tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeat, "CONFIRM_WITHIN", 60.0)
    monkeypatch.setattr(heartbeat, "STALE_AFTER", 0.0)  # every touch looks old
    with heartbeat.keep_touching(path := tmp_path / "file"):
        assert heartbeat.writer_is_alive(path) and heartbeat.writer_answers(path)
    assert not path.exists() and not heartbeat.writer_is_alive(path)


def test_a_writer_just_killed_elsewhere_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeat, "STALE_AFTER", 0.3)
    assert not heartbeat.writer_answers(left_by_another_host(tmp_path / "file", 0))
