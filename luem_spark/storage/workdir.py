"""Finished stages and rounds, kept so that an interrupted run can resume.

Every name holds a digest of all that its content depends on, so stale state is never found.
"""

import hashlib
import io
import re
import time
from collections.abc import Callable

import numpy as np

from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.files import PathLike
from ..graph.loaded import Loaded
from ..progress import log
from ..records import FORMAT
from ..selection.campaign import Campaign, Journal
from .folders import MANIFEST, SUCCESS, OutputFolder, Writer, manifest_of, read_json, to_json, writing
from .prepared import KIND as PREPARED
from .prepared import read_prepared, write_prepared

KIND = "work folder"
SECONDS_BETWEEN_SAVES = 0.2


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return hashed.hexdigest()[:32]


class Rounds(Journal):
    """Reports each round, and remembers the picks for a later run with the same question."""

    def __init__(self, nodes: list[int] | None = None, save: Callable[[list[int]], None] | None = None) -> None:
        self.nodes, self._save = nodes or [], save
        self.last_pick_at = time.perf_counter()
        self._saved_at = self._logged_at = 0.0

    def recall(self, position: int) -> int | None:
        return self.nodes[position] if position < len(self.nodes) else None

    def record(self, campaign: Campaign) -> None:
        rounds, now = len(campaign.picks), time.perf_counter()
        self.last_pick_at = now
        if rounds <= len(self.nodes):
            return
        self.nodes.append(campaign.picks[-1].node)
        if self._save and (campaign.done or rounds <= 20 or now - self._saved_at > SECONDS_BETWEEN_SAVES):
            self._save(self.nodes)
            self._saved_at = now
        if rounds <= 20 or now - self._logged_at > 2:
            log.info("Round %d: %s more, %s in all", rounds, f"{campaign.picks[-1].gain:,}", f"{campaign.engaged:,}")
            self._logged_at = now


class WorkDir:
    def __init__(self, engine: Engine, path: PathLike) -> None:
        self._engine, self._files = engine, engine.files
        self._stages = ""
        with writing(str(path)):
            self.path = self._files.absolute(str(path)).rstrip("/")
            entry = self._files.stat(self.path)
            if entry is None or (entry.folder and not self._files.children(self.path)):
                Writer(engine, self.path).text(MANIFEST, to_json({"format": FORMAT, "kind": KIND, "files": []}))
        manifest = manifest_of(self._files, self.path) if entry is None or entry.folder else None
        if manifest is None or manifest["kind"] != KIND:
            raise InputError(f"{self.path} exists and is not a work folder of luem. Choose a new or empty folder.")

    def graph(self, stamp: str, read: Callable[[], Loaded]) -> Loaded:
        folder = f"{self.path}/graph-{stamp}"
        if self._files.stat(f"{folder}/{SUCCESS}"):
            log.info("Resuming: the graph is already prepared")
            loaded = read_prepared(self._engine, folder)
            del loaded.input["prepared"]
            return loaded
        loaded = read()
        self._remove(r"\.?graph-[0-9a-f]{32}(\.luem-\w+)?", keep="")
        write_prepared(loaded, OutputFolder(self._engine, folder, PREPARED, overwrite=True))
        return loaded

    def belong_to(self, fingerprint: str) -> None:
        self._stages = f"{self.path}/stages-{fingerprint}"
        self._remove("stages-[0-9a-f]{32}", keep=f"stages-{fingerprint}")

    def array(self, name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        if self._files.stat(path := f"{self._stages}/{name}.npy"):
            try:
                values: np.ndarray = np.load(io.BytesIO(self._files.read(path)))
            except (ValueError, EOFError):
                log.info("%s is damaged; computing it again", path)
            else:
                log.info("Resuming: %s is already computed", name)
                return values
        values, content = compute(), io.BytesIO()
        np.save(content, values)
        self._store(f"{name}.npy", content.getvalue())
        return values

    def rounds(self, key: str) -> Rounds:
        name, nodes = f"rounds-{key}.json", []
        if self._files.stat(f"{self._stages}/{name}"):
            nodes = read_json(self._files, f"{self._stages}/{name}")["nodes"]
            log.info("Resuming: %d rounds are already done", len(nodes))
        return Rounds(nodes, lambda nodes: self._store(name, to_json({"format": FORMAT, "nodes": nodes}).encode()))

    def _store(self, name: str, content: bytes) -> None:
        with writing(self.path):
            with Writer(self._engine, self._stages).file(f"{name}.part") as local:
                local.write_bytes(content)
            self._files.rename(f"{self._stages}/{name}.part", f"{self._stages}/{name}")

    def _remove(self, pattern: str, keep: str) -> None:
        for entry in self._files.children(self.path):
            if re.fullmatch(pattern, entry.name) and entry.name != keep:
                self._files.delete(entry.path)
