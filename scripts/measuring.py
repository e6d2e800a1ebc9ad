"""Run a command, and watch what each kind of process in it uses."""

import json
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import psutil

ROLES = ("driver", "driver JVM", "executor JVM", "worker")
SAMPLE_SECONDS = 0.1


def role_of(process: psutil.Process) -> str:
    words = " ".join(process.cmdline())
    if "pyspark.daemon" in words or "pyspark.worker" in words:
        return "worker"
    if process.name().startswith("python"):
        return "driver"
    return "executor JVM" if "CoarseGrainedExecutorBackend" in words else "driver JVM"


def measure(command: list[str], environment: dict[str, str]) -> dict[str, Any]:
    """The JSON that the command prints, with its wall time and peak scratch disk, and by role its CPU seconds and the
    peak private memory of the largest process. Private memory is resident and not backed by a file."""
    cpu: dict[int, tuple[str, float]] = {}
    memory, members, disk, samples = Counter(), {}, 0, 0
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        began, used = time.perf_counter(), shutil.disk_usage(folder).used
        process = psutil.Popen(command, stdout=output, stderr=log, env=environment, cwd=folder)
        while True:
            if samples % 10 == 0:  # finding the processes costs more than looking at them
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.Error):
                        if member.cmdline():  # A process that is ending has none, and keeps the role that it had.
                            members[member] = role_of(member)
            samples, total = samples + 1, 0
            for member, role in list(members.items()):
                with suppress(psutil.Error):
                    resident, times = member.memory_info(), member.cpu_times()
                    private = resident.rss - getattr(resident, "shared", 0)
                    memory[role], total = max(memory[role], private), total + private
                    cpu[member.pid] = role, times.user + times.system
            memory["all"], disk = max(memory["all"], total), max(disk, shutil.disk_usage(folder).used - used)
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                code = process.wait(SAMPLE_SECONDS)
                break
        wall = time.perf_counter() - began
        output.seek(0)
        log.seek(0)
        printed = output.read().decode()
        if code:
            raise SystemExit(f"{log.read().decode()[-3000:]}{printed[-3000:]}\nExit {code}: {' '.join(command)}")
    seconds = {role: sum(spent for own, spent in cpu.values() if own == role) for role in ROLES}
    record = json.JSONDecoder().raw_decode(printed, printed.index('{\n  "'))[0]  # spark-submit may add warnings
    return record | {"wall": wall, "cpu": seconds, "memory": memory, "disk": disk}
