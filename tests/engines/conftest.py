"""A standalone cluster on 127.0.0.1, for the tests that need executors of their own."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.tuning import QUICK_JVM


def manage(action, folder):
    """Run scripts/cluster.py, and return what it prints."""
    command = [sys.executable, ROOT / "scripts" / "cluster.py", action, folder]
    return subprocess.check_output(command, env=os.environ | {"JAVA_TOOL_OPTIONS": QUICK_JVM}, text=True).strip()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A standalone master's URL and its folder. Its two workers count as two hosts."""
    folder = tmp_path_factory.mktemp("cluster")
    yield manage("start", folder), folder
    manage("stop", folder)
