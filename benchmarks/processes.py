"""Times a command on Linux, under a limit on the CPU time that it and all its children take."""

import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_POLL_SECONDS = 0.25


class Ended(NamedTuple):
    status: int
    stopped: bool  # by the limit
    seconds: float
    cpu: float
    megabytes: float  # the peak of resident memory
    output: str


def run_process(
    command: Sequence[str], folder: Path, limit: float, environment: Mapping[str, str] | None = None
) -> Ended:
    """The limit is in CPU seconds, which a busy machine changes much less than it changes the time on the clock."""
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
        )
        exit_event, cpu = os.pidfd_open(process.pid), 0.0
        try:
            while cpu <= limit and not select.select([exit_event], [], [], _POLL_SECONDS)[0]:
                cpu = _group_cpu(process.pid)
            seconds = time.perf_counter() - started
        finally:
            os.killpg(process.pid, signal.SIGKILL)  # the leader is not yet reaped, so the group is still ours
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            os.close(exit_event)
        log.seek(0)
        output = log.read().decode(errors="replace")
    stopped = cpu > limit and process.returncode != 0
    cpu = cpu if stopped else usage.ru_utime + usage.ru_stime
    return Ended(process.returncode, stopped, seconds, cpu, usage.ru_maxrss / 1024, output)


def _group_cpu(group: int) -> float:
    """The CPU seconds of a group's processes, and of the children that they have waited for."""
    ticks = 0
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):  # it has just ended
            if os.getpgid(int(name)) == group:
                fields = Path("/proc", name, "stat").read_bytes().rpartition(b")")[2].split()
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def processor() -> str:
    """The processor's name, and how many of its cores this process may use."""
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    name = next((value.strip() for key, _, value in lines if key.strip() == "model name"), os.uname().machine)
    cores = len(os.sched_getaffinity(0))
    return f"{name}, {cores} core{'s' * (cores > 1)}"
