"""Small files that would cost much. Each is refused by the limit's name, in a process with little memory and time."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest

from tests.support import EXAMPLE

from .saving import save

CAPPED = """
import json, resource, sys
from luem_spark.cli import main

main(["select", sys.argv[1], "-k3", "-r1", "-b1", "--engine", "local", "--quiet"])  # kernels compile before the caps
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + 60,) * 2)
for arguments in json.loads(sys.argv[2]):
    assert main([*arguments, "--engine", "local", "--quiet"]) == 2
"""
DEEP = "[" * 200_000 + "]" * 200_000
ENDLESS = gzip.compress(b"1" * 2**24) * 256
GRAPHS = {
    "deep.json": (DEEP, "100 levels"),
    "deep-later.json": ('{\n"edges": ' + DEEP + "}", "100 levels"),
    "deep.jsonl": ('{"a": 1, "b": 2}\n' * 6000 + '{"a": 1, "b": 2, "c": ' + DEEP + "}\n", "100 levels"),
    "deep.gml": ("graph [\n" + "a [ " * 9000 + "] " * 9001, "100 levels"),
    "many.net": ("*Vertices 16000000\n*Edges\n1 2\n", "limit of 1,000,000"),
    "many.metis": ("5000000000 1\n2\n1\n", "limit of 1,000,000"),
    "many.graph": ("90000000 2\n2\n1 3\n2\n", "limit of 1,000,000"),
    "endless.gz": (ENDLESS, "longer than 1,048,576"),
}
JOBS = {
    "deep.toml": ("exclude = " + DEEP, "100 levels"),
    "dotted.toml": ("[spark]\n" + "a." * 200_000 + "a = 1", "100 levels"),
    "tables.toml": ("[spark." + "a." * 200_000 + "a]", "100 levels"),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_each_limit_is_named_before_memory_or_time_runs_out(tmp_path):
    select = ["select", EXAMPLE, "-k3", "-r1", "-b1"]
    runs = [(["info", save(tmp_path, name, content)], limit) for name, (content, limit) in GRAPHS.items()]
    runs += [([*select, "--config", save(tmp_path, name, content)], limit) for name, (content, limit) in JOBS.items()]
    runs.append(([*select, "--exclude", tmp_path / "endless.gz"], "limit of 16 MB"))
    with zipfile.ZipFile(tmp_path / "vast.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", "")
        book.filelist[0].file_size = 2**31 - 2
    runs.append((["info", tmp_path / "vast.xlsx"], "limit of 1 GB"))
    commands = json.dumps([list(map(str, arguments)) for arguments, _ in runs])
    done = subprocess.run([sys.executable, "-c", CAPPED, EXAMPLE, commands], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for message, (_, limit) in zip(done.stderr.splitlines(), runs, strict=True):
        assert limit in message
