"""Output folders that are whole or absent, and never replace anything that this package did not write."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypedDict, cast

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.files import Files, PathLike
from ..records import FORMAT

MANIFEST = "_luem.json"
SUCCESS = "_SUCCESS"
REPORT = "report.html"


class Manifest(TypedDict):
    format: int
    kind: str
    files: list[str]


def to_json(value: object, indent: int | None = 2) -> str:
    return json.dumps(value, indent=indent, allow_nan=False) + "\n"


def read_json(files: Files, path: str) -> dict[str, Any]:
    """One of our JSON files, of a format that this release knows."""
    try:
        content = json.loads(files.read(path))
        version = int(content["format"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is missing or damaged. Write it again with the command that made it.") from None
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, from a newer release. Upgrade luem-spark to read it.")
    return dict(content)


def manifest_of(files: Files, folder: str) -> Manifest | None:
    return cast(Manifest, read_json(files, f"{folder}/{MANIFEST}")) if files.stat(f"{folder}/{MANIFEST}") else None


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error}. Choose a place with room, where you may write.") from None


class Writer:
    def __init__(self, engine: Engine, folder: str) -> None:
        self.engine, self.folder = engine, folder
        self.names: list[str] = []

    @contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """A local file to fill, which is then moved into the folder."""
        with self.engine.scratch() as scratch:
            yield scratch / "part"
            self.engine.files.put(scratch / "part", f"{self.folder}/{name}")
        self.names.append(name)

    def text(self, name: str, content: str, encoding: str = "utf-8") -> None:
        with self.file(name) as local:
            local.write_bytes(content.encode(encoding))


class OutputFolder:
    """Checked when made, so that a bad destination is refused before the work starts."""

    def __init__(self, engine: Engine, path: PathLike, kind: str, overwrite: bool) -> None:
        self._engine, self._files, self._kind, self._overwrite = engine, engine.files, kind, overwrite
        self.path = self._files.absolute(str(path)).rstrip("/")
        parent, _, name = self.path.rpartition("/")
        self._aside = f"{parent}/.{name}.luem-"
        with writing(self.path):
            self._recover()
            if not re.search(r"[*?[\]{}\\]", self._aside):
                for abandoned in self._files.glob(self._aside + "[0-9a-f]" * 32):  # by a run that was killed
                    self._files.delete(abandoned.path)
            self._check()
            probe = self._aside + uuid.uuid4().hex
            Writer(engine, probe).text(SUCCESS, "")
            self._files.delete(probe)

    @contextmanager
    def write(self) -> Iterator[Writer]:
        files, staging, old = self._files, self._aside + uuid.uuid4().hex, self._aside + "old"
        with writing(self.path):
            try:
                writer = Writer(self._engine, staging)
                yield writer
                writer.text(MANIFEST, to_json({"format": FORMAT, "kind": self._kind, "files": writer.names}))
                if set(self._contents(staging)) != set(writer.names):
                    raise OSError("another run is writing there too")
                self._check()
                if files.stat(self.path):
                    files.rename(self.path, old)
                files.rename(staging, self.path)
                Writer(self._engine, self.path).text(SUCCESS, "")
            finally:
                with suppress(OSError):
                    files.delete(staging)
                    self._recover()

    def _recover(self) -> None:
        """Finish or undo a replacement that was interrupted."""
        files, old = self._files, self._aside + "old"
        if not files.stat(old):
            return
        if files.stat(f"{self.path}/{SUCCESS}"):
            files.delete(old)
            return
        if files.stat(self.path):
            self._check()
            files.delete(self.path)
        files.rename(old, self.path)

    def _check(self) -> None:
        entry = self._files.stat(self.path)
        if entry is None or (entry.folder and not self._files.children(self.path)):
            return
        manifest = manifest_of(self._files, self.path) if entry.folder else None
        if manifest is None:
            raise InputError(f"{self.path} exists and was not written by luem. Choose another folder.")
        if manifest["kind"] != self._kind:
            raise InputError(f"{self.path} holds another kind of output ({manifest['kind']}). Choose another folder.")
        if not self._overwrite and self._files.stat(f"{self.path}/{SUCCESS}"):
            raise InputError(f"{self.path} already holds output. Pass --overwrite to replace it, or choose another.")
        ours = {*manifest["files"], MANIFEST, SUCCESS, REPORT}
        if foreign := [name for name in self._contents(self.path) if name not in ours]:
            raise InputError(f"{self.path} holds {excerpt(foreign[0])}, which luem did not write. Move it out first.")

    def _contents(self, folder: str, prefix: str = "") -> Iterator[str]:
        for entry in self._files.children(folder):
            if entry.folder:
                yield from self._contents(entry.path, f"{prefix}{entry.name}/")
            elif entry.name != ".DS_Store" and not (entry.name.startswith(".") and entry.name.endswith(".crc")):
                yield prefix + entry.name


@contextmanager
def output_file(engine: Engine, path: str, overwrite: bool) -> Iterator[Path]:
    """A local file to fill, which then becomes `path` in one step."""
    with writing(path):
        if (entry := engine.files.stat(path)) and (entry.folder or not overwrite):
            remedy = "Name a file." if entry.folder else "Pass --overwrite to replace it, or choose another name."
            raise InputError(f"{path} exists. {remedy}")
        with engine.scratch() as scratch:
            yield scratch / "file"
            engine.files.put(scratch / "file", f"{path}.luem-part")
        engine.files.rename(f"{path}.luem-part", path)
