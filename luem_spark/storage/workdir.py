"""Finished stages and rounds, kept so that an interrupted run can resume.

Every name holds a digest of all that its content depends on, so stale state is never found. On a distant store,
where every request takes time, a stage is kept only if it took far longer than keeping it will.
"""

import hashlib
import io
import re
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.files import PathLike
from ..graph.loaded import Loaded
from ..progress import log, work_clock
from ..records import FORMAT
from ..selection.campaign import Campaign, Journal
from .commit import SCRATCH, SUCCESS
from .folders import MANIFEST, OutputFolder, output_file, read_json, store, to_json, writing
from .prepared import KIND as PREPARED
from .prepared import read_prepared, write_prepared

KIND = "work folder"
SECONDS_BETWEEN_SAVES = 0.2
DISTANT_SECONDS = 0.015  # for one request
WORK_PER_SAVE = 20  # times its cost
FILE_REQUESTS, GRAPH_REQUESTS = 10, 150  # about what it takes to store one


def digest(*parts: object) -> str:
    """A key for these arrays and plain values. Each is labelled with its type and size, so no two lists share a key."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            kind, content = f"{part.dtype.str} {part.shape}", part.tobytes()
        else:
            kind, content = type(part).__name__, repr(part).encode()
        hashed.update(repr((kind, len(content))).encode())
        hashed.update(content)
    return hashed.hexdigest()[:32]


def anv_name(k: int, r: int, precision: int, backend: str, counted: np.ndarray | None) -> str:
    """The name of a table of ANVs, spelled as in format 1 so that stored tables are still found.

    That spelling joins its parts without labels, but here it is unambiguous: the backend stands in quotes between the
    other two, and `counted` always has one flag for each node.
    """
    flags = b"None" if counted is None else counted.tobytes()
    key = hashlib.sha256(f"{precision}'{backend}'".encode() + flags).hexdigest()[:32]
    return f"anv-k{k}-r{r}-{key}"


class Rounds(Journal):
    """Reports each round, and remembers the picks for a later run with the same question."""

    def __init__(
        self, nodes: list[int] | None = None, save: Callable[[list[int]], None] | None = None, pause: float = 0
    ) -> None:
        """`pause` is the least time between two saves."""
        super().__init__(nodes)
        self._save, self._pause = save, pause
        self._saved_at = time.perf_counter()
        self.last_pick_at = work_clock()

    def record(self, campaign: Campaign) -> None:
        rounds, now = len(campaign.picks), time.perf_counter()
        self.last_pick_at = work_clock()
        if rounds <= len(self.nodes):
            return
        # Picks from a shortlist are not stored. A resumed run makes them again, and so reports the shortcut too.
        if not campaign.shortlisted:
            self.nodes += [pick.node for pick in campaign.picks[len(self.nodes) :]]
        due = campaign.done or rounds <= 20 or now - self._saved_at > SECONDS_BETWEEN_SAVES
        if self._save and due and now - self._saved_at >= self._pause:
            self._save(self.nodes)
            self._saved_at = time.perf_counter()
        if rounds <= 20:
            gain, total = map(campaign.goal.spell, (campaign.picks[-1].gain, campaign.engaged))
            log.info("Round %d: %s more, %s in all", rounds, gain, total)


class WorkDir:
    """It lists its folders once, and asks the store only for what it knows to be there."""

    def __init__(self, engine: Engine, path: PathLike) -> None:
        self._engine, self._files = engine, engine.files
        with writing(str(path)):
            self.path = self._files.absolute(str(path)).rstrip("/")
        engine.check_lasting(self.path)
        self._stages, self._kept = "", set[str]()
        with writing(self.path):
            began, entry = time.perf_counter(), self._files.stat(self.path)
            first_request = time.perf_counter() - began
            self._names = self._listed(self.path) if entry and entry.folder else set()
            if entry is None or (entry.folder and not self._names):
                store(
                    self._files,
                    f"{self.path}/{MANIFEST}",
                    to_json({"format": FORMAT, "kind": KIND, "files": []}).encode(),
                )
            elif MANIFEST not in self._names or read_json(self._files, f"{self.path}/{MANIFEST}").get("kind") != KIND:
                raise InputError(f"{self.path} exists and is not a work folder of luem. Choose a new or empty folder.")
            self._request_seconds = self._time_a_request(first_request)

    def graph(self, stamp: Callable[[], str | None], read: Callable[[], Loaded]) -> Loaded:
        folder = None if (found := stamp()) is None else f"graph-{found}"
        if folder in self._names and self._files.stat(f"{self.path}/{folder}/{SUCCESS}"):
            log.info("Resuming: the graph is already prepared")
            loaded = read_prepared(self._engine, f"{self.path}/{folder}")
            del loaded.input["prepared"]
            return loaded
        began, loaded = time.perf_counter(), read()
        self._remove(r"\.?graph-[0-9a-f]{32}(\.luem-\w+)?", keep=folder)
        # A graph that was read while its files changed belongs to neither stamp.
        if folder and time.perf_counter() - began >= self._worth(GRAPH_REQUESTS) and stamp() == found:
            write_prepared(loaded, OutputFolder(self._engine, f"{self.path}/{folder}", PREPARED, overwrite=True))
        return loaded

    def belong_to(self, fingerprint: str) -> None:
        name = f"stages-{fingerprint}"
        self._stages = f"{self.path}/{name}"
        self._kept = self._listed(self._stages) if name in self._names else set()
        self._remove("stages-[0-9a-f]{32}", keep=name)

    def array(self, name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        path = f"{self._stages}/{name}.npy"
        if f"{name}.npy" in self._kept:
            try:
                values: np.ndarray = np.load(io.BytesIO(self._files.read(path)))
            except (ValueError, EOFError, FileNotFoundError):
                log.info("%s is damaged; computing it again", path)
            else:
                log.info("Resuming: %s is already computed", name)
                return values
        began, values = time.perf_counter(), compute()
        if time.perf_counter() - began >= self._worth(FILE_REQUESTS):
            with output_file(self._engine, path, overwrite=True) as local, local.open("wb") as file:
                np.save(file, values)
            self._kept.add(f"{name}.npy")
        return values

    def rounds(self, key: str) -> Rounds:
        name, nodes = f"rounds-{key}.json", []
        path = f"{self._stages}/{name}"
        if name in self._kept and self._files.stat(path):
            nodes = self._stored_picks(path)

        def save(nodes: list[int]) -> None:
            with writing(self.path):
                store(self._files, path, to_json({"format": FORMAT, "nodes": nodes}).encode())
            self._kept.add(name)

        return Rounds(nodes, save, self._worth(FILE_REQUESTS))

    def _stored_picks(self, path: str) -> list[int]:
        with suppress(InputError):
            nodes = read_json(self._files, path).get("nodes")
            if isinstance(nodes, list) and all(type(node) is int for node in nodes):
                log.info("Resuming: %d rounds are already done", len(nodes))
                return nodes
        log.info("%s is damaged; choosing again", path)
        return []

    def _time_a_request(self, first: float) -> float:
        """0 for a store that is near. The `first` may have been slow only because it had to connect."""
        if self.path.startswith(("/", "file:")) or first < DISTANT_SECONDS:
            return 0
        began = time.perf_counter()
        self._files.stat(f"{self.path}/{MANIFEST}")
        seconds = min(first, time.perf_counter() - began)
        return seconds if seconds >= DISTANT_SECONDS else 0

    def _worth(self, requests: int) -> float:
        """The seconds of work that are worth so many requests."""
        return WORK_PER_SAVE * requests * self._request_seconds

    def _listed(self, folder: str) -> set[str]:
        return {entry.name for entry in self._files.children(folder) if not entry.name.startswith(SCRATCH)}

    def _remove(self, pattern: str, keep: str | None) -> None:
        for name in self._names:
            if re.fullmatch(pattern, name) and name != keep:
                self._files.delete(f"{self.path}/{name}")
