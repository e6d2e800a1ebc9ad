import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


class Manual:
    """A copy of the manual and of what builds it, so that a test changes nothing in the checkout."""

    def __init__(self, folder):
        self.root = folder
        self.site = folder / "out" / "site"
        for name in ("conf", "docs", "examples", "scripts"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("README.md", "CONTRIBUTING.md", "CITATION.cff"):
            shutil.copy(ROOT / name, folder)
        (folder / "scripts" / "setup").write_text("#!/bin/sh\n")  # This Python has everything already.

    def build(self):
        environment = os.environ | {"LUEM_VENV": sys.prefix}
        return subprocess.run([self.root / "scripts" / "docs"], env=environment, capture_output=True, text=True)


@pytest.fixture
def manual(tmp_path):
    return Manual(tmp_path)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The folder of the site, which must have been built without a warning."""
    manual = Manual(tmp_path_factory.mktemp("manual"))
    built = manual.build()
    assert (built.returncode, built.stderr) == (0, "")
    return manual.site
