"""Servers for trying things out, as separate processes on 127.0.0.1. A folder keeps their logs and process ids."""

import argparse
import inspect
import json
import os
import re
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
HOST = "127.0.0.1"


def launch(folder: Path, name: str, command: list[str], environment: dict[str, str]) -> Callable[[str], str]:
    """Start one daemon and record it. The result waits until its log matches a pattern, and returns the match."""
    log = folder / f"{name}.log"
    with log.open("w") as output:
        process = psutil.Popen(
            command,
            env=os.environ | environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    (folder / f"{name}.pid").write_text(json.dumps([process.pid, process.create_time()]))

    def wait_for(ready: str) -> str:
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline and process.poll() is None:
            if found := re.search(ready, log.read_text()):
                return found[0]
            time.sleep(0.2)
        stop(folder)
        raise SystemExit(f"The {name} did not start. See {log}")

    return wait_for


def stop(folder: Path) -> None:
    family = []
    records = sorted(folder.glob("*.pid"), reverse=True)
    for record in records:
        pid, created = json.loads(record.read_text())
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            if abs(process.create_time() - created) < 2:  # or the id now belongs to another process
                family += [process, *process.children(recursive=True)]
                process.terminate()
    for survivor in psutil.wait_procs(family, timeout=5)[1]:
        with suppress(psutil.NoSuchProcess):
            survivor.kill()
    for record in records:
        record.unlink()


def main(start: Callable[..., None], usage: str | None) -> None:
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("start", "stop"))
    parser.add_argument("folder", type=Path)
    if len(inspect.signature(start).parameters) > 1:
        parser.add_argument("further", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    folder = options.folder.resolve()
    if options.action == "stop":
        return stop(folder)
    if list(folder.glob("*.pid")):
        raise SystemExit(f"Servers were started in {folder}. Stop them first.")
    folder.mkdir(parents=True, exist_ok=True)
    start(folder, *getattr(options, "further", ()))
