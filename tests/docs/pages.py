"""Runs a page of the manual as its reader would, and sets what each block prints beside what the page shows.

The `sh` blocks of a page run in one shell, and `python` blocks that follow each other run in one interpreter. A `text`
block right after either shows what it prints on stdout. There, "..." stands for any text, and times may differ.
"""

import doctest
import itertools
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support import ROOT

END_OF_BLOCK = "=== The block has ended. ==="
SERVERS = {"out/cluster": "cluster.py", "out/server": "connect.py"}  # A page that fails may leave these running.


@dataclass
class Block:
    language: str
    code: str
    line: int
    shown: str | None  # This is None if the page shows no output.


def blocks_of(markdown):
    tokens = MarkdownIt().parse(markdown)
    blocks = []
    for token, following in itertools.zip_longest(tokens, tokens[1:]):
        if token.type == "fence" and token.info in ("sh", "python"):
            has_output = following is not None and following.type == "fence" and following.info == "text"
            blocks.append(Block(token.info, token.content, token.map[0] + 1, following.content if has_output else None))
    return blocks


def script_of(blocks):
    lines = ["set -eo pipefail"]
    for language, run in itertools.groupby(blocks, lambda block: block.language):
        if language == "sh":
            lines += [f"{block.code}echo '{END_OF_BLOCK}'" for block in run]
        else:
            program = "\n".join(f"{block.code}print('{END_OF_BLOCK}', flush=True)" for block in run)
            lines += ["python <<'END_OF_PYTHON'", program, "END_OF_PYTHON"]
    return "\n".join(lines)


def make_clone(folder):
    """Make `folder` look like a clone that is set up, without copying or installing anything."""
    for name in ("conf", "examples", "jobs"):
        (folder / name).symlink_to(ROOT / name)
    (folder / ".venv").symlink_to(sys.prefix)
    (folder / "scripts").mkdir()
    for script in filter(Path.is_file, (ROOT / "scripts").iterdir()):
        forwarder = folder / "scripts" / script.name
        if script.suffix == ".py":
            forwarder.symlink_to(script)
        else:  # Through a link, a shell script would take this folder for the checkout, and install it into .venv.
            forwarder.write_text(f'#!/bin/sh\nexec "{script}" "$@"\n')
            forwarder.chmod(0o755)


def run_blocks(blocks, folder):
    """Return what each block prints, in a clone that is made in `folder`. Every command must succeed."""
    make_clone(folder)
    environment = os.environ | {"PATH": f"{sys.prefix}/bin:{os.environ['PATH']}"}
    try:
        ended = subprocess.run(
            ["bash", "-c", script_of(blocks)], cwd=folder, env=environment, capture_output=True, text=True
        )
    finally:
        for server, script in SERVERS.items():
            if (folder / server).exists():
                subprocess.run([sys.executable, ROOT / "scripts" / script, "stop", folder / server])
    *printed, _ = ended.stdout.split(END_OF_BLOCK + "\n")
    assert len(printed) == len(blocks), f"The block at line {blocks[len(printed)].line} failed:\n{ended.stderr[-4000:]}"
    assert ended.returncode == 0, ended.stderr[-4000:]
    return printed


def matches(shown, printed):
    return doctest.OutputChecker().check_output(without_times(shown), without_times(printed), doctest.ELLIPSIS)


def without_times(text):
    """Remove the time that ends a summary's first line, and the last column of a table if it is "seconds"."""
    text = re.sub(r"; [\d,.]+ s$", "", text.strip(), flags=re.MULTILINE)
    if re.search(r"  seconds$", text, re.MULTILINE):
        text = re.sub(r" +\d+\.\d+$", "", text, flags=re.MULTILINE)
    return text + "\n"
