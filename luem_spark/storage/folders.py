"""Output folders that are marked whole only when they are, and never replace what this package did not write."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypedDict, cast

from ..engines.protocol import Engine
from ..errors import InputError, Unavailable, excerpt
from ..formats.files import Files, PathLike, is_table
from ..records import FORMAT
from . import commit
from .commit import SCRATCH, SUCCESS
from .leases import Lease

MANIFEST = "_luem.json"
REPORT = "report.html"
_LITTER = re.compile(r"(^|/)\.(DS_Store|.*\.crc)$")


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
    except PermissionError as error:
        raise InputError(f"Cannot read {files.absolute(path)}: {error}. Check its permissions.") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{files.absolute(path)} is missing or damaged. Write it again with the command that made it."
        ) from None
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


def check_not_a_table(path: object) -> None:
    if is_table(path):
        raise InputError(
            f"{path} names tables of Spark's catalog, and only select and score write their result there. Give a path."
        )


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
        check_not_a_table(path)
        with writing(str(path)):
            self.path = self._files.absolute(str(path)).rstrip("/")
        engine.check_lasting(self.path)
        with writing(self.path):
            self._take_back_renamed()
            try:
                self._check()  # before anything is written into a folder that may be somebody else's
            except (InputError, FileNotFoundError):
                if not self._in_use():
                    raise
            with self._alone():
                self._check()

    @contextmanager
    def write(self) -> Iterator[Writer]:
        staging = f"{self.path}/{SCRATCH}{uuid.uuid4().hex}"
        with writing(self.path), self._alone() as lease:
            self._check()
            try:
                commit.private_folder(self._files, staging)
                writer = Writer(self._engine, staging)
                yield writer
                writer.text(MANIFEST, to_json({"format": FORMAT, "kind": self._kind, "files": writer.names}))
                self._check()
                commit.replace_files(self._files, self.path, staging, writer.names, lease)
            finally:
                with suppress(OSError, Unavailable):  # the next run does the same
                    commit.settle(self._files, self.path, lease)

    @contextmanager
    def _alone(self) -> Iterator[Lease]:
        existed = self._files.stat(self.path) is not None
        try:
            with Lease(self._files, self.path) as lease:
                commit.settle(self._files, self.path, lease)
                yield lease
        finally:
            if not existed:
                self._files.delete_if_empty(self.path)

    def _in_use(self) -> bool:
        entry = self._files.stat(self.path)
        return not entry or (entry.folder and any(e.name.startswith(SCRATCH) for e in self._files.children(self.path)))

    def _take_back_renamed(self) -> None:
        """Earlier releases renamed the whole folder, and a killed run of theirs leaves it beside its place."""
        files, (parent, _, name) = self._files, self.path.rpartition("/")
        old = f"{parent}/.{name}.luem-old"
        with suppress(PermissionError):  # only the folder itself need be open to this user
            if not re.search(r"[*?[\]{}\\]", old):
                for abandoned in files.glob(old.removesuffix("old") + "[0-9a-f]" * 32):
                    files.delete(abandoned.path)
            if not files.stat(old):
                return
            manifest = manifest_of(files, self.path)
            if not manifest or not all(files.stat(f"{self.path}/{file}") for file in [*manifest["files"], SUCCESS]):
                files.delete(f"{self.path}/{SUCCESS}")
                for file in sorted(commit.contents(files, old), key=lambda file: file == SUCCESS):
                    files.rename(f"{old}/{file}", f"{self.path}/{file}")
            files.delete(old)

    def _check(self) -> None:
        entry = self._files.stat(self.path)
        found = commit.contents(self._files, self.path) if entry and entry.folder else iter(())
        names = (name for name in found if not _LITTER.search(name))
        first = next(names, None)
        if entry is None or (entry.folder and first is None):
            return
        manifest = manifest_of(self._files, self.path) if entry.folder else None
        if manifest is None:
            raise InputError(f"{self.path} exists and was not written by luem. Choose another folder.")
        if manifest["kind"] != self._kind:
            raise InputError(f"{self.path} holds another kind of output ({manifest['kind']}). Choose another folder.")
        if not self._overwrite and self._files.stat(f"{self.path}/{SUCCESS}"):
            raise InputError(f"{self.path} already holds output. Pass --overwrite to replace it, or choose another.")
        ours = {*manifest["files"], MANIFEST, SUCCESS, REPORT}
        if foreign := [name for name in (first, *names) if name not in ours]:
            raise InputError(f"{self.path} holds {excerpt(foreign[0])}, which luem did not write. Move it out first.")


@contextmanager
def _draft_of(files: Files, path: str) -> Iterator[str]:
    """A place to write, which then becomes `path` in one step, with the mode and the group of what was there."""
    if files.is_object_store(path):
        yield path
        return
    folder, _, name = files.absolute(path).rpartition("/")
    scratch = f"{folder}/{SCRATCH}{uuid.uuid4().hex}"
    try:
        commit.private_folder(files, scratch)
        yield f"{scratch}/{name}"
        if files.stat(path) and (access := files.access(path)):
            files.set_access(f"{scratch}/{name}", access)
        files.rename(f"{scratch}/{name}", path)
    finally:
        with suppress(OSError, Unavailable):
            files.delete(scratch)


def store(files: Files, path: str, content: bytes) -> None:
    """A small file, whole or not at all."""
    with _draft_of(files, path) as draft:
        files.write(draft, content)


@contextmanager
def output_file(engine: Engine, path: str, overwrite: bool) -> Iterator[Path]:
    """A local file to fill, which then becomes `path`."""
    engine.check_lasting(path)
    with writing(path := engine.files.absolute(path)):
        if (entry := engine.files.stat(path)) and (entry.folder or not overwrite):
            remedy = "Name a file." if entry.folder else "Pass --overwrite to replace it, or choose another name."
            raise InputError(f"{path} exists. {remedy}")
        with engine.scratch() as scratch:
            yield scratch / "file"
            with _draft_of(engine.files, path) as draft:
                engine.files.put(scratch / "file", draft)
