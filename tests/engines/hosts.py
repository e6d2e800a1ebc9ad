"""The test hosts of scripts/hosts.py, with a driver on one of them that runs the tests' commands."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support import ROOT
from tests.tuning import QUICK_JVM

MASTER = "spark://driver:7077"
SETTINGS = {
    "spark.driver.host": "driver",
    "spark.ui.enabled": "false",
    "spark.luem.maxDriverCoreSize": "0",
    # The first job waits for all four slots.
    "spark.cores.max": "4",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.scheduler.maxRegisteredResourcesWaitingTime": "120s",
    # By default Spark waits two minutes for a host that has fallen silent.
    "spark.executor.heartbeatInterval": "2s",
    "spark.network.timeout": "20s",
    "spark.network.timeoutInterval": "2s",
    "spark.shuffle.io.retryWait": "1s",
    "spark.shuffle.io.maxRetries": "1",
}


def why_not_here():
    """The reason why this machine cannot have test hosts, or None if it can."""
    if sys.platform != "linux" or os.geteuid() != 0:
        return "test hosts need root on Linux"
    if not all(map(shutil.which, ("ip", "unshare", "nsenter"))):
        return "test hosts need the packages iproute2 and util-linux"
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        return "test hosts need namespaces, which this container may not make"
    return None


class Outcome(NamedTuple):
    """How a command ended."""

    code: int
    answer: dict | str  # What --json would print, or the error's message.
    log: str
    warnings: str
    traffic: dict  # For each host, the bytes that it has "received" and "sent" meanwhile.


class Hosts:
    def __init__(self, folder):
        self._folder = folder
        self._driver = None

    def manage(self, action, *words, **environment):
        """Run an action of the script, and return what it prints."""
        return subprocess.check_output(self._command(action, *words), env=self._environment(environment), text=True)

    def path(self, path, host="driver"):
        """Where this process finds what a host has at a path below /media or /srv."""
        if path.startswith("/media/"):
            return self._folder / "shared" / path.removeprefix("/media/")
        return self._folder / host / path.lstrip("/")

    def fill_disk(self, host):
        filling = self._command("run", host, "cp", "/dev/zero", "/srv/spark/ballast")
        assert "No space left" in subprocess.run(filling, capture_output=True, text=True).stderr

    def free_disk(self, host):
        self.manage("run", host, "rm", "/srv/spark/ballast")

    def end_session(self):
        """The next command starts a new one, which has left out no host yet."""
        self._driver.communicate()
        self._driver = None

    def run(self, command, at=None, then=None, **options):
        """Have the driver run a command. It pauses at the first log message that holds `at`, for a call of `then`."""
        before = self._traffic()
        new_session = {} if self._driver else {"master": MASTER, "spark": SETTINGS}
        self._send({"command": command, **options, **new_session})
        messages = []
        while "log" in (reply := json.loads(self._driver.stdout.readline())):
            messages.append(reply)
            if at and at in reply["log"]:
                at = None
                self._call_while_paused(then)
            self._send({})
        assert at is None, f"the run ended before {at!r}: {reply['answer']}"
        traffic = {
            host: {way: count - before[host][way] for way, count in counts.items()}
            for host, counts in self._traffic().items()
        }
        log = "\n".join(message["log"] for message in messages)
        warnings = "\n".join(message["log"] for message in messages if message["warning"])
        return Outcome(reply["code"], reply["answer"], log, warnings, traffic)

    def stop(self):
        self.manage("stop")
        if self._driver:
            self._driver.communicate()

    def _call_while_paused(self, action):
        try:
            action()
        except Exception:
            self.end_session()  # Otherwise the next test would get the rest of this command's replies as its own.
            raise

    def _send(self, message):
        if self._driver is None:
            command = self._command("run", "driver", sys.executable, Path(__file__).with_name("hosts_driver.py"))
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._driver = subprocess.Popen(command, env=self._environment({}), text=True, **pipes)
        print(json.dumps(message), file=self._driver.stdin, flush=True)

    def _traffic(self):
        return json.loads(self.manage("bytes"))

    def _command(self, action, *words):
        return [sys.executable, ROOT / "scripts" / "hosts.py", action, self._folder, *words]

    def _environment(self, more):
        return os.environ | {"JAVA_TOOL_OPTIONS": QUICK_JVM} | more
