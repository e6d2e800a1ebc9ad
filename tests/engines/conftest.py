import subprocess
import sys

import pytest

from tests.support import ROOT


def manage(action, folder):
    return subprocess.check_output([sys.executable, ROOT / "scripts" / "cluster.py", action, folder], text=True).strip()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A standalone master's URL and its folder. Its two workers count as two hosts."""
    folder = tmp_path_factory.mktemp("cluster")
    yield manage("start", folder), folder
    manage("stop", folder)
