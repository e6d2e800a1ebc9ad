"""A run with nothing compiled: what it says, and the helpers that compile for it."""

import os
import subprocess
import sys
from contextlib import suppress

import networkx as nx
import psutil
import pytest

import luem_spark as luem
from luem_spark.engines import machine
from luem_spark.groups import costs
from luem_spark.kernels.usual import SIGNATURES
from tests.support import EXAMPLE, QUESTION

NOTICE = "Compiling kernels"


def start_selection(**variables):
    command = [sys.executable, "-m", "luem_spark", "select", EXAMPLE, *QUESTION, "--engine", "local"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen(command, env=os.environ | variables, **pipes)


def test_the_helpers_compile_what_a_selection_calls(monkeypatch):
    monkeypatch.setattr(costs, "SCREEN", 0)
    network = luem.load(nx.powerlaw_cluster_graph(4000, 4, 0.3, 1), engine="local")
    network.select(3, 2, 10)
    network.select(3, 3, 10)
    for kernel, argument_types in SIGNATURES:
        assert argument_types in kernel.signatures, kernel


@pytest.mark.slow
def test_a_later_run_does_not_say_that_it_compiles():
    start_selection().communicate()
    _, log = start_selection().communicate()
    assert "Round 1" in log
    assert NOTICE not in log


@pytest.mark.slow
@pytest.mark.skipif(machine.cores() < 2, reason="there are no helpers on one core")
def test_a_first_run_says_that_it_compiles_and_its_helpers_do_not_outlive_it(tmp_path):
    with start_selection(NUMBA_CACHE_DIR=str(tmp_path)) as run:
        assert NOTICE in run.stderr.readline()
        assert any("Reading" in line for line in run.stderr)
        helpers = run.children()
        run.kill()
    assert len(helpers) >= 2
    _, alive = psutil.wait_procs(helpers, timeout=5)
    for helper in alive:
        with suppress(psutil.NoSuchProcess):
            assert helper.status() == psutil.STATUS_ZOMBIE  # Nobody may collect orphans in a container.
    assert not list(tmp_path.rglob(SIGNATURES[0].entry))  # They were stopped, and had not finished.
