"""What `run` returns: a command's JSON record, and its text."""

import copy
from collections.abc import Callable, Mapping
from typing import Any


class Output:
    """What a command prints. `run` makes it, and `str` gives its text."""

    def __init__(self, record: Mapping[str, object], text: Callable[[], str]) -> None:
        self._record = record
        self._text = text

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints.

        Example:
            >>> luem.run("info", graph=[(1, 2), (2, 1)], engine="local").to_dict()["graph"]["duplicates"]
            1
        """
        return copy.deepcopy(dict(self._record))

    def __repr__(self) -> str:
        return self._text()
