"""How far a long stage is: a bar on a terminal or in a notebook, and otherwise a plain line in the log now and then.

A thread does the showing, so that the clock moves during a long job and the work pays nothing for it.
"""

import html
import logging
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from .progress import log, progress_wanted

DELAY, TICK, LOG_SECONDS = 1.0, 0.25, 5.0
ERASE = "\r\x1b[K"
Count = Callable[[], tuple[int, int]]  # done, and total

on_the_terminal = threading.Event()  # set while a bar has the terminal's last line
_of_tasks: ContextVar["Bar | None"] = ContextVar("bar", default=None)


class Bar:
    def __init__(self, name: str, total: int, unit: str) -> None:
        self.name, self.total, self.unit, self.done, self.note = name, total, unit, 0, ""
        self.count: Count | None = None
        self._began = time.monotonic()
        self._steps = [(self._began, 0)]

    def follow(self, count: Count) -> None:
        self.count, self.done, self._steps = count, 0, [(time.monotonic(), 0)]

    def look(self) -> None:
        done, total = self.count() if self.count else (0, 0)
        if total:
            self.done, self.total = done, total
        if self.done < self._steps[-1][1]:  # a job's next stage
            self._steps = [(self._steps[-1][0], 0)]
        if self.done > self._steps[-1][1]:
            self._steps.append((time.monotonic(), self.done))

    @property
    def rate(self) -> float:
        """Over the later half of the time, as early rounds are the slow ones."""
        now, steps = time.monotonic(), self._steps
        since, before = next(step for step in steps[-2::-1] or steps if 2 * step[0] <= now + steps[0][0])
        return max(0, self.done - before) / max(now - since, 1e-9)

    def meter(self, width: int | None, bar: str) -> str:
        from tqdm import tqdm

        layout = f"{{desc}}: {bar}{{n:,}} of {{total:,}} {{unit}}, {{elapsed}} gone, {{remaining}} left{{postfix}}"
        known = {"prefix": self.name, "unit": self.unit, "rate": self.rate, "postfix": self.note, "bar_format": layout}
        plain = "utf" not in (getattr(sys.stderr, "encoding", "") or "").lower()
        total, elapsed = max(self.total, self.done, 1), time.monotonic() - self._began
        return str(tqdm.format_meter(self.done, total, elapsed, width, ascii=plain, **known))


class _Log:
    def __init__(self) -> None:
        self._said, self._at = (0, ""), time.monotonic()

    def show(self, bar: Bar) -> None:
        if (bar.done, bar.note) != self._said and time.monotonic() - self._at >= LOG_SECONDS:
            self._said, self._at = (bar.done, bar.note), time.monotonic()
            log.info("%s", bar.meter(None, ""))

    def clear(self) -> None:
        pass


class _Terminal(_Log):
    def show(self, bar: Bar) -> None:
        on_the_terminal.set()
        print(
            ERASE + bar.meter(min(110, shutil.get_terminal_size().columns - 1), "|{bar:10}| "), end="", file=sys.stderr
        )
        sys.stderr.flush()

    def clear(self) -> None:
        if on_the_terminal.is_set():
            on_the_terminal.clear()
            print(ERASE, end="", file=sys.stderr, flush=True)


class _Notebook(_Log):
    """Plain HTML, which needs no widgets."""

    _handle: Any = None

    def show(self, bar: Bar) -> None:
        text = bar.meter(None, "")
        drawn = f'<progress value="{bar.done}" max="{max(bar.total, 1)}"></progress> {html.escape(text)}'
        if self._handle:
            self._handle.update({"text/plain": text, "text/html": drawn}, raw=True)
        else:
            display = sys.modules["IPython.display"].display
            self._handle = display({"text/plain": text, "text/html": drawn}, raw=True, display_id=True)

    def clear(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)


def _screen() -> _Log | None:
    if not progress_wanted():
        return None
    if "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _Notebook()
    if sys.stderr is not None and sys.stderr.isatty():
        return _Terminal()
    return _Log() if log.isEnabledFor(logging.INFO) else None


def _keep_showing(bar: Bar, screen: _Log, ended: threading.Event) -> None:
    pause = DELAY
    while not ended.wait(pause):
        with suppress(Exception):  # a closed stream or a stopped JVM is for the work to report
            bar.look()
            screen.show(bar)
        pause = TICK


@contextmanager
def shown(name: str, total: int = 0, unit: str = "tasks") -> Iterator[Bar]:
    """The caller moves `done`. Without a total, the bar follows the tasks of each job in turn."""
    bar, screen, ended = Bar(name, total, unit), _screen(), threading.Event()
    if screen is None:
        yield bar
        return
    token = _of_tasks.set(None if total else bar)
    thread = threading.Thread(target=_keep_showing, args=(bar, screen, ended), name="luem-bar", daemon=True)
    thread.start()
    try:
        yield bar
    finally:
        _of_tasks.reset(token)
        ended.set()
        thread.join(5)
        screen.clear()


def follow_tasks(counter: Callable[[], Count]) -> None:
    """An engine is about to run a job. The counter is made only if somebody is watching."""
    if bar := _of_tasks.get():
        bar.follow(counter())
