"""The cache of compiled code, on a copy of the package with two small kernels of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow  # Every run starts Python and imports Numba.

INNER = "from .jit import kernel\n\n@kernel\ndef step():\n    return {}\n"
OUTER = "from .inner import step\nfrom .jit import kernel\n\n@kernel\ndef add(x):\n    return x + step()\n"
RUN = "from luem_spark.kernels.outer import add; print(add(1), add(0.5), sum(add.stats.cache_hits.values()))"


@pytest.fixture(scope="module")
def compiled_once(tmp_path_factory):
    """The folder of kernels in a copy of the package. The cache of their first run is saved beside the package."""
    root = tmp_path_factory.mktemp("kernels")
    package = shutil.copytree(ROOT / "luem_spark", root / "luem_spark", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernels" / "inner.py").write_text(INNER.format(1))
    (package / "kernels" / "outer.py").write_text(OUTER)
    assert run(package / "kernels") == "2 1.5 0"
    shutil.copytree(root / "cache", root / "first-cache")
    return package / "kernels"


@pytest.fixture
def kernels(compiled_once):
    """That folder, with the sources and the cache as they were after the first run."""
    root = compiled_once.parents[1]
    (compiled_once / "inner.py").write_text(INNER.format(1))
    shutil.rmtree(root / "cache")
    shutil.copytree(root / "first-cache", root / "cache")
    return compiled_once


def run(kernels, prelude=""):
    """Call `add` in a new process. Returns its two sums, and for how many of them the code came from the cache."""
    root = kernels.parents[1]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, "-c", prelude + RUN], cwd=root, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode().strip()


def cached(kernels, pattern):
    """The files in the cache that match the pattern. Numba names indexes *.nbi, and compiled code *.nbc."""
    files = sorted((kernels.parents[1] / "cache").rglob(pattern))
    assert files
    return files


def test_a_change_to_a_called_kernel_compiles_its_callers_again(kernels):
    assert run(kernels) == "2 1.5 2"
    files = cached(kernels, "*")
    (kernels / "inner.py").write_text(INNER.format(7))
    assert run(kernels) == "8 7.5 0"
    assert cached(kernels, "*") == files


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_empty_file_is_a_miss_and_is_replaced(kernels, pattern):
    for file in cached(kernels, pattern):
        file.write_bytes(b"")
    assert run(kernels) == "2 1.5 0"
    assert run(kernels) == "2 1.5 2"


def test_damaged_machine_code_is_a_miss(kernels):
    for file in cached(kernels, "*.nbc"):
        content = bytearray(file.read_bytes())
        start = content.index(b"\x7fELF") + 64 if sys.platform == "linux" else len(content) // 2
        content[start : start + 64] = bytes(64)
        file.write_bytes(content)
    assert run(kernels) == "2 1.5 0"


def test_a_file_that_cannot_be_read_or_written_is_a_miss(kernels):
    for file in cached(kernels, "*.nbi"):
        file.unlink()
        file.mkdir()  # Permissions would not stop root.
    assert run(kernels) == "2 1.5 0"


def test_old_code_that_a_full_disk_left_under_a_new_index_is_not_run(kernels):
    (kernels / "inner.py").write_text(INNER.format(7))
    room_for_an_index = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); "
    assert run(kernels, room_for_an_index) == "8 7.5 0"
    assert run(kernels) == "8 7.5 0"
