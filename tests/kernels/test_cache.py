"""The cache of compiled code, on a copy of the package with two small kernels of its own."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from luem_spark.kernels import cache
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


def run(kernels, prelude="", **variables):
    """Call `add` in a new process. Returns its two sums, and for how many of them the code came from the cache."""
    root = kernels.parents[1]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | variables
    done = subprocess.run([sys.executable, "-c", prelude + RUN], cwd=root, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode().strip()


def entries(kernels):
    files = sorted((kernels.parents[1] / "cache").rglob("*.kernel"))
    assert files
    return files


def test_a_change_to_a_called_kernel_compiles_its_callers_again(kernels):
    assert run(kernels) == "2 1.5 2"
    (kernels / "inner.py").write_text(INNER.format(7))
    assert run(kernels) == "8 7.5 0"


def test_code_for_another_processor_is_neither_run_nor_replaced(kernels):
    assert run(kernels, NUMBA_CPU_NAME="generic") == "2 1.5 0"
    assert run(kernels, NUMBA_CPU_NAME="generic") == "2 1.5 2"
    assert run(kernels) == "2 1.5 2"


def test_only_the_newest_builds_are_kept(kernels):
    root = entries(kernels)[0].parents[1]
    for age in range(1, 21):
        (root / f"old-{age}").mkdir()
        os.utime(root / f"old-{age}", (1000 - age, 1000 - age))
    (kernels / "inner.py").write_text(INNER.format(7))
    run(kernels)
    kept = {folder.name for folder in root.glob("old-*")}
    assert kept == {f"old-{age}" for age in range(1, cache.BUILDS_KEPT - 1)}  # Two builds are real ones.


def test_an_empty_file_is_a_miss_and_is_replaced(kernels):
    for file in entries(kernels):
        file.write_bytes(b"")
    assert run(kernels) == "2 1.5 0"
    assert run(kernels) == "2 1.5 2"


def test_damaged_machine_code_is_a_miss(kernels):
    for file in entries(kernels):
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
    assert run(kernels) == "2 1.5 0"


def test_a_file_that_cannot_be_read_or_written_is_a_miss(kernels):
    for file in entries(kernels):
        file.unlink()
        file.mkdir()  # Permissions would not stop root.
    assert run(kernels) == "2 1.5 0"


def test_a_full_disk_leaves_no_part_of_an_entry(kernels):
    for file in entries(kernels):
        file.unlink()
    little_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    assert run(kernels, little_room) == "2 1.5 0"
    assert not any(file.stat().st_size for file in (kernels.parents[1] / "cache").rglob("*") if file.is_file())


def test_processes_that_start_together_compile_each_entry_once(kernels):
    for file in entries(kernels):
        file.unlink()
    with ThreadPoolExecutor(3) as pool:
        outputs = list(pool.map(run, [kernels] * 3))
    hits = [int(output.split()[2]) for output in outputs]
    assert sum(hits) == 4  # Of the six uses of the two entries, two have compiled.


def test_received_code_serves_a_host_that_can_store_nothing(kernels):
    sent = {file.name: file.read_bytes() for file in entries(kernels)}
    (kernels / "sent.pickle").write_bytes(pickle.dumps(sent))
    receive = (
        "import pickle; from luem_spark.kernels import cache; "
        "cache.receive(pickle.load(open('luem_spark/kernels/sent.pickle', 'rb'))); "
    )
    assert run(kernels, receive, NUMBA_CACHE_DIR="/dev/null/none") == "2 1.5 2"
