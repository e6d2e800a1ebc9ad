"""Starting and stopping servers for trying things out, as separate processes on 127.0.0.1.

A folder keeps each server's log and process id, so that a later command can stop them.
"""

import argparse
import inspect
import itertools
import json
import os
import random
import re
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
HOST = "127.0.0.1"
START_SECONDS = 180  # after which a server that is not ready counts as failed
STOP_SECONDS = 5  # after which a server that was asked to stop is killed
POLL_SECONDS = 0.2
CLOCK_TOLERANCE = 2  # seconds by which two readings of one process's start time may differ
# A server takes seconds to bind its port. These lie below those that the system hands out to other sockets meanwhile.
SERVER_PORTS = range(20_000, 32_768)
LOG_END = 3000  # characters of a failed server's log to show, because a test's folder may be gone afterwards


def free_ports(count: int) -> list[int]:
    """Different ports on which nothing listens just now."""
    shuffled = random.sample(SERVER_PORTS, len(SERVER_PORTS))
    return list(itertools.islice(filter(is_free, shuffled), count))


def is_free(port: int) -> bool:
    with suppress(OSError), socket.create_server((HOST, port)):
        return True
    return False


class Daemon:
    """A server that outlives this process. Making one starts it, and writes NAME.log and NAME.pid in `folder`."""

    def __init__(self, folder: Path, name: str, command: list[str], environment: dict[str, str]) -> None:
        self._folder = folder
        self._name = name
        self._log = folder / f"{name}.log"
        with self._log.open("w") as output:
            self._process = psutil.Popen(
                command,
                env=os.environ | environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        (folder / f"{name}.pid").write_text(json.dumps([self._process.pid, self._process.create_time()]))

    def wait_for(self, pattern: str) -> str:
        """The first text in the log that matches. If none comes, all servers of the folder stop, and so do we."""
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and self._process.poll() is None:
            match = re.search(pattern, self._log.read_text())
            if match:
                return match[0]
            time.sleep(POLL_SECONDS)
        stop(self._folder)
        raise SystemExit(f"The {self._name} did not start. {self._log} ends:\n{self._log.read_text()[-LOG_END:]}")


def recorded_process(record: Path) -> psutil.Process | None:
    """The process that a NAME.pid file stands for, or None if it has ended."""
    with suppress(FileNotFoundError, psutil.NoSuchProcess):
        pid, created = json.loads(record.read_text())
        process = psutil.Process(pid)
        is_the_same = abs(process.create_time() - created) < CLOCK_TOLERANCE  # or the id belongs to another process
        if is_the_same and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None


def stop(folder: Path) -> None:
    """Stop the servers that were started in `folder`, and all processes that they started."""
    processes = []
    records = sorted(folder.glob("*.pid"), reverse=True)
    for server in filter(None, map(recorded_process, records)):
        with suppress(psutil.NoSuchProcess):
            processes += [server, *server.children(recursive=True)]
            server.terminate()
    _, survivors = psutil.wait_procs(processes, timeout=STOP_SECONDS)
    for survivor in survivors:
        with suppress(psutil.NoSuchProcess):
            survivor.kill()
    for record in records:
        record.unlink()


def main(start: Callable[..., None], usage: str | None) -> None:
    """The command line `start DIR` or `stop DIR`. If `start` takes more than a folder, it gets the further words."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("start", "stop"))
    parser.add_argument("folder", type=Path)
    if len(inspect.signature(start).parameters) > 1:
        parser.add_argument("further", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    folder = options.folder.resolve()
    if options.action == "stop":
        stop(folder)
        return
    if list(folder.glob("*.pid")):
        raise SystemExit(f"Servers were started in {folder}. Stop them first.")
    folder.mkdir(parents=True, exist_ok=True)
    start(folder, *getattr(options, "further", ()))
