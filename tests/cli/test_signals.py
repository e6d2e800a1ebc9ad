"""A program that is told to stop does end."""

import subprocess
import sys

import pytest

START = """
import os, signal, threading, time
from luem_spark.cli import signals
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def ran(script):
    return subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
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
    try:
        work(threading.Condition(lock := threading.Lock()))
    except KeyboardInterrupt:
        held += lock.locked()
print(held)
""")
    assert done.stdout == "0\n"


@pytest.mark.parametrize("call", ["luem.load(items, engine='local')", "network.select(2, 1, 1, exclude=items)"])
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

network, items, held = luem.load([(1, 2), (2, 3), (3, 1)], engine="local"), Endless([1]), []
for _ in range(30):
    lock = threading.Lock()
    try:
        {call}
    except KeyboardInterrupt:
        held.append(lock.locked())
print(len(held), sum(held), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
""")
    assert done.stdout == "30 0 True\n", done.stderr


def test_the_wait_for_a_lock_that_is_never_freed_can_be_interrupted():
    done = ran("""
signals.Signals()
(lock := threading.Lock()).acquire()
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
