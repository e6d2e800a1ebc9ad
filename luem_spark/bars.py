"""Progress bars for long stages: drawn on a terminal or in a notebook, and otherwise logged as a line now and then.

The work only sets numbers on a `Bar`. A background thread polls them and does the showing, so that the clock moves
during a long job and the work pays nothing for it.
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
from typing import Any, NamedTuple, Protocol

from .progress import log, progress_wanted

# A bar first appears after this many seconds, so a short stage shows none.
DELAY = 1.0
# It is then redrawn at this interval.
TICK = 0.25
# A log gets at most one line in this many seconds.
LOG_SECONDS = 5.0
# At the end of a stage, the work waits no longer than this for the thread, which may be stuck in a call to Spark.
_JOIN_SECONDS = 5

_MAX_COLUMNS = 110
# This moves a terminal's cursor to the start of its line, and clears the line.
ERASE = "\r\x1b[K"

# A function that returns how many tasks of a job are done, and how many there are.
Count = Callable[[], tuple[int, int]]

# This is set while a bar occupies the terminal's last line, which must then be erased before anything is printed.
on_the_terminal = threading.Event()

_bar_that_follows_tasks: ContextVar["Bar | None"] = ContextVar("bar", default=None)


class _Sample(NamedTuple):
    """How much was done at some time."""

    time: float
    done: int


class Bar:
    """The progress of one stage: `done` of `total` units, and a `note` to show beside them.

    The work may set those three at any time. The samples from which the rate is estimated always rise in `done`, and
    the first of them is at 0.
    """

    def __init__(self, name: str, total: int, unit: str) -> None:
        self.name = name
        self.total = total
        self.unit = unit
        self.done = 0
        self.note = ""
        self._count: Count | None = None
        self._began = time.monotonic()
        self._samples = [_Sample(self._began, 0)]

    def follow(self, count: Count) -> None:
        """Start again from 0, and take `done` and `total` from the tasks of a new job."""
        self._count = count
        self.done = 0
        self._samples = [_Sample(time.monotonic(), 0)]

    def look(self) -> None:
        """Poll the job that the bar follows, if any, and take a sample if there has been progress."""
        if self._count:
            done, total = self._count()
            if total:
                self.done = done
                self.total = total
        latest = self._samples[-1]
        if self.done < latest.done:  # The job has gone on to its next stage, whose tasks count from 0.
            latest = _Sample(latest.time, 0)
            self._samples = [latest]
        if self.done > latest.done:
            self._samples.append(_Sample(time.monotonic(), self.done))

    @property
    def rate(self) -> float:
        """Units per second over the later half of the time, as the early rounds of a selection are the slow ones."""
        now = time.monotonic()
        samples = self._samples
        halfway = (samples[0].time + now) / 2
        # The span starts before the latest sample if it can, so that it holds some progress.
        earlier = samples[:-1] or samples
        start = next(sample for sample in reversed(earlier) if sample.time <= halfway)
        progress = max(0, self.done - start.done)
        return progress / max(now - start.time, 1e-9)

    def meter(self, width: int | None, bar: str) -> str:
        """Return one line of at most `width` columns. `bar` is tqdm's format for the drawn part, which may be empty."""
        from tqdm import tqdm

        layout = "{desc}: " + bar + "{n:,} of {total:,} {unit}, {elapsed} gone, {remaining} left{postfix}"
        encoding = getattr(sys.stderr, "encoding", "") or ""
        line = tqdm.format_meter(
            n=self.done,
            total=max(self.total, self.done, 1),
            elapsed=time.monotonic() - self._began,
            ncols=width,
            prefix=self.name,
            ascii="utf" not in encoding.lower(),
            unit=self.unit,
            rate=self.rate,
            bar_format=layout,
            postfix=self.note,
        )
        return str(line)


class _Display(Protocol):
    """A place where one bar is shown."""

    def show(self, bar: Bar) -> None:
        """Show the bar as it is at present. This is called on every tick."""

    def clear(self) -> None:
        """Take the bar away, as its stage has ended."""


class _LogDisplay:
    """Logs a plain line when the bar has changed, but no more often than every LOG_SECONDS."""

    def __init__(self) -> None:
        self._logged_state = (0, "")
        self._logged_at = time.monotonic()

    def show(self, bar: Bar) -> None:
        state = (bar.done, bar.note)
        if state != self._logged_state and time.monotonic() - self._logged_at >= LOG_SECONDS:
            self._logged_state = state
            self._logged_at = time.monotonic()
            log.info("%s", bar.meter(width=None, bar=""))

    def clear(self) -> None:
        pass


class _TerminalDisplay:
    """Redraws the last line of the terminal on stderr."""

    def show(self, bar: Bar) -> None:
        on_the_terminal.set()
        # The last column stays free, as a line that wraps could not be erased.
        width = min(_MAX_COLUMNS, shutil.get_terminal_size().columns - 1)
        print(ERASE + bar.meter(width, bar="|{bar:10}| "), end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if on_the_terminal.is_set():
            on_the_terminal.clear()
            print(ERASE, end="", file=sys.stderr, flush=True)


class _NotebookDisplay:
    """Updates one output of a notebook's cell. It uses plain HTML, so that no widgets need be installed."""

    def __init__(self) -> None:
        self._output: Any = None  # This is IPython's DisplayHandle, once the bar has appeared.

    def show(self, bar: Bar) -> None:
        text = bar.meter(width=None, bar="")
        markup = f'<progress value="{bar.done}" max="{max(bar.total, 1)}"></progress> {html.escape(text)}'
        content = {"text/plain": text, "text/html": markup}
        if self._output:
            self._output.update(content, raw=True)
        else:
            self._output = sys.modules["IPython.display"].display(content, raw=True, display_id=True)

    def clear(self) -> None:
        if self._output:
            self._output.update({"text/plain": "", "text/html": ""}, raw=True)


@contextmanager
def shown(name: str, total: int = 0, unit: str = "tasks") -> Iterator[Bar]:
    """Show a bar during the block.

    With a `total`, the caller moves the bar's `done`. Without one, the bar follows the tasks of each job in turn.
    """
    bar = Bar(name, total, unit)
    display = _choose_display()
    if display is None:
        yield bar
        return
    token = _bar_that_follows_tasks.set(None if total else bar)
    ended = threading.Event()
    thread = threading.Thread(target=_keep_showing, args=(bar, display, ended), name="luem-bar", daemon=True)
    thread.start()
    try:
        yield bar
    finally:
        _bar_that_follows_tasks.reset(token)
        ended.set()
        thread.join(_JOIN_SECONDS)
        display.clear()


def follow_tasks(counter: Callable[[], Count]) -> None:
    """Tell the present bar that an engine is about to run a job. `counter` is called only if a bar wants its count."""
    bar = _bar_that_follows_tasks.get()
    if bar:
        bar.follow(counter())


def _choose_display() -> _Display | None:
    """Return the place to show a bar in, or None if nobody would see it."""
    if not progress_wanted():
        return None
    if _in_a_notebook():
        return _NotebookDisplay()
    if sys.stderr is not None and sys.stderr.isatty():
        return _TerminalDisplay()
    if log.isEnabledFor(logging.INFO):
        return _LogDisplay()
    return None


def _in_a_notebook() -> bool:
    """IPython is never imported for this, as a notebook has imported it already. Its plain shell has no kernel."""
    return "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _keep_showing(bar: Bar, display: _Display, ended: threading.Event) -> None:
    pause = DELAY
    while not ended.wait(pause):
        with suppress(Exception):  # A closed stream or a stopped JVM is for the work to report.
            bar.look()
            display.show(bar)
        pause = TICK
