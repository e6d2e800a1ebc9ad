"""The replicated placement: a whole copy of the core on every host, as one file that all its Python workers map.

The copy is sent once, before the first round that needs it. After that a round sends only the task, its batches of work
(such as lists of seeds) and the shared values, and gets back one answer for each batch.

A host that has lost its copy, or has joined late, answers nothing. The copy is then sent again, and the unanswered
batches are offered to every task.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...errors import graph_freed
from ...graph.graph import Graph
from ...graph.node_table import NodeTable
from . import core_file
from .copies import HostCopy
from .host_file import HostFile
from .host_table import HostTable
from .jobs import Jobs
from .rounds import Round, deal, gather
from .store import Store, lasting_map
from .task_io import Batches, numbers_in

Result = TypeVar("Result")
Assignment = dict[int, object]  # Batches of work, by their numbers.


class SparkReplicas:
    """The executors' copies of one core, as `groups.replicas.Replicas`. The core's blocks must stay persisted."""

    def __init__(self, jobs: Jobs, core: Graph) -> None:
        self._jobs = jobs
        self._layout = core_file.Layout.of(core)
        self._copy = HostCopy(jobs, self._layout.borders(), "the core", partial(core_file.write_on_hosts, core))
        self._released = False

    @property
    def slots(self) -> int:
        return self._jobs.slots

    @property
    def result_bytes(self) -> int:
        return self._jobs.result_bytes

    def run(self, task: Callable[..., Result], batches: Sequence[object], *shared: object) -> Iterator[Result]:
        """Yield task(core, batch, *shared) for each batch, in the order of the batches."""
        if self._released:
            raise graph_freed()
        plan = partial(self._plan_round, task, batches)
        waiting: dict[int, Result] = {}
        next_number = 0
        for number, answer in gather(self._jobs, range(len(batches)), plan, shared, task.__name__):
            waiting[number] = answer
            while next_number in waiting:
                yield waiting.pop(next_number)
                next_number += 1

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        return HostTable(self._jobs, borders, words)

    def release(self) -> None:
        self._released = True
        if self._copy.sent:
            self._copy.release()

    def _plan_round(
        self, task: Callable[..., object], batches: Sequence[object], numbers: list[int], missed: bool
    ) -> Round:
        if not self._copy.sent:
            self._copy.send()
        if missed:
            # Every task may take any batch, so that one host with a copy is enough.
            tasks = self.slots
            dealt = [numbers]
        else:
            tasks = min(self.slots, len(numbers))
            dealt = deal(numbers, tasks)
        assignments = [{number: batches[number] for number in share} for share in dealt]
        answering = partial(_answer_on_copy, self._copy.file, self._layout.nodes, task, assignments)
        return Round(self._jobs.numbers(tasks), tasks, answering)


def _answer_on_copy(
    file: HostFile,
    nodes: int,
    task: Callable[..., object],
    assignments: list[Assignment],
    store: Store,
    rows: Batches,
    shared: tuple[Any, ...],
) -> Iterator[tuple[int, object]]:
    """In a task: yield (number, answer) for its batches.

    There is an assignment for each task, or a single one from which the tasks of each host claim their batches.
    """
    core = core_file.as_block(lasting_map(file.whole_path())[: file.size], nodes)
    must_claim = len(assignments) == 1
    for task_index in numbers_in(rows):
        for number, batch in assignments[task_index % len(assignments)].items():
            if not must_claim or store.claim(file.token, str(number)):
                yield number, task(core, batch, *shared)
