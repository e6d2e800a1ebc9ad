"""A program that is told to stop does end."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import psutil
import pytest

from tests.support import ROOT

START = """
import os, signal, threading, time
from luem_spark.cli import signals
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def ran(script):
    """Run a script in a process of its own, since it sends itself signals."""
    return subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
@pytest.mark.slow
def test_an_interrupt_leaves_no_lock_held(name):
    done = ran(f"""
def work(condition):
    threading.Timer(0.01, os.kill, (os.getpid(), signal.{name})).start()
    while True:
        with condition:
            pass

held = 0
for _ in range(30):
    signals.Signals()
    lock = threading.Lock()
    try:
        work(threading.Condition(lock))
    except KeyboardInterrupt:
        held += lock.locked()
print(held)
""")
    assert done.stdout == "0\n"


@pytest.mark.parametrize("call", ["luem.load(items, engine='local')", "network.select(2, 1, 1, exclude=items)"])
@pytest.mark.slow
def test_an_interrupted_call_from_python_leaves_no_lock_held_and_gives_the_handler_back(call):
    done = ran(f"""
import luem_spark as luem

class Endless(list):
    def __iter__(self):
        condition = threading.Condition(lock)
        threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
        while True:
            with condition:
                pass

network = luem.load([(1, 2), (2, 3), (3, 1)], engine="local")
items = Endless([1])
held = []
for _ in range(30):
    lock = threading.Lock()
    try:
        {call}
    except KeyboardInterrupt:
        held.append(lock.locked())
print(len(held), sum(held), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
""")
    assert done.stdout == "30 0 True\n", done.stderr


@pytest.mark.slow
def test_the_wait_for_a_lock_that_is_never_freed_can_be_interrupted():
    done = ran("""
signals.Signals()
lock = threading.Lock()
lock.acquire()
threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
with threading.Condition(lock):
    pass
""")
    assert "KeyboardInterrupt" in done.stderr


def test_clearing_up_that_hangs_is_given_up():
    done = ran("""
signals.CLEARING_UP_SECONDS = 0.2
signals.Signals()
try:
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(600)
finally:
    time.sleep(600)
""")
    assert done.returncode == 1 and "gave up clearing up" in done.stderr


@pytest.mark.slow
def test_a_session_that_hangs_after_the_command_is_given_up_too():
    done = ran("""
from luem_spark import cli
from luem_spark.engines.spark import process

def stop_session():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(600)

signals.CLEARING_UP_SECONDS = 0.2
process.stop_session = stop_session
cli.main = lambda arguments: 0
cli.run_program()
""")
    assert done.returncode == 1 and "gave up clearing up" in done.stderr


ENDLESS_KERNEL = """
import numba
from luem_spark import cli
from luem_spark.graph.shards import in_threads

@numba.njit("void(int64)", nogil=True)
def spin(state):
    while state:
        state = state * 6364136223846793005 | 1
    print(state)

def command(arguments):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.{name})).start()
    {work}

signals.KERNEL_SECONDS = 1
cli.main = command
cli.run_program()
"""


@pytest.mark.parametrize(
    ("name", "work"), [("SIGTERM", "spin(1)"), ("SIGINT", "spin(1)"), ("SIGTERM", "in_threads(spin, [1, 1], 2)")]
)
@pytest.mark.slow
def test_a_kernel_that_never_returns_does_not_keep_a_command_from_stopping(name, work):
    done = ran(ENDLESS_KERNEL.format(name=name, work=work))
    assert (done.returncode, done.stderr) == (1, "luem: stopped before the run was complete.\n")


@pytest.mark.slow
def test_clearing_up_is_not_taken_for_an_endless_kernel():
    done = ran("""
from luem_spark import cli

def command(arguments):
    try:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(600)
    finally:
        time.sleep(1)
        print("cleared up", flush=True)

signals.KERNEL_SECONDS = 0.5
cli.main = command
cli.run_program()
""")
    assert (done.returncode, done.stdout) == (1, "cleared up\n")


def stop_while_solving(command, folder, number):
    """Signal a command whose solver would need minutes. Returns its exit code and stderr, once its children end too."""
    nx.write_edgelist(nx.random_regular_graph(4, 600, 0), folder / "edges.txt", data=False)
    question = ["edges.txt", "-k1", "-r1", "-b125", "--algorithm", "optimal", "--engine", "local", "--out", "out"]
    process = psutil.Popen(
        [*command, *question],
        cwd=folder,
        env=os.environ | {"PYSPARK_PYTHON": sys.executable, "TMPDIR": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    family = [process]
    try:
        assert any("Solving over" in line for line in process.stderr)
        time.sleep(1.5)
        family += process.children(recursive=True)
        process.send_signal(number)
        _, err = process.communicate(timeout=40)
        give_up = time.monotonic() + 40
        while any(map(alive, family)):
            assert time.monotonic() < give_up
            time.sleep(0.1)
    finally:
        for member in filter(alive, family):
            member.kill()
    assert not (folder / "out").exists()
    return process.returncode, err


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
@pytest.mark.slow
def test_the_solver_stops_with_the_command(number, tmp_path):
    code, err = stop_while_solving([sys.executable, "-m", "luem_spark", "select"], tmp_path, number)
    if number != signal.SIGKILL:
        assert (code, err) == (1, "luem: stopped before the run was complete.\n")
        assert [path.name for path in tmp_path.iterdir()] == ["edges.txt"]


@pytest.mark.spark
@pytest.mark.own_jvm
def test_the_job_stops_with_spark_submit(tmp_path):
    import pyspark

    home = Path(pyspark.__file__).parent
    submit = ["env", f"SPARK_HOME={home}", "SPARK_LOCAL_IP=127.0.0.1", home / "bin" / "spark-submit", "--master=local"]
    code, _ = stop_while_solving([*submit, ROOT / "jobs" / "select_seeds.py"], tmp_path, signal.SIGTERM)
    assert code == 128 + signal.SIGTERM
