"""The pages of the manual are true: their commands work, and print what the pages show."""

import re

import pytest

from tests.support import ROOT

from .pages import blocks_of, matches, run_blocks

# The commands of these pages need a real cluster, public data, root, or hours of benchmarks.
NOT_RUN = ("cluster", "paper", "performance", "platforms", "test-clusters")
WRITTEN = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/how-to/*.md"))]
PAGES = [page for page in WRITTEN if page.stem not in NOT_RUN and blocks_of(page.read_text(encoding="utf-8"))]


@pytest.mark.docs
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    blocks = blocks_of(page.read_text(encoding="utf-8"))
    for block, printed in zip(blocks, run_blocks(blocks, tmp_path), strict=True):
        if block.shown is not None:
            assert matches(block.shown, printed), f"The block at line {block.line} prints:\n{printed}"


def test_a_page_is_one_shell_and_its_python_blocks_share_an_interpreter(tmp_path):
    code = [("sh", "export N=2"), ("python", "import os"), ("python", "print(os.environ['N'])"), ("text", "2")]
    blocks = blocks_of("".join(f"```{language}\n{line}\n```\n" for language, line in code))
    assert [block.shown for block in blocks] == [None, None, "2\n"]
    assert run_blocks(blocks, tmp_path) == ["", "", "2\n"]


@pytest.mark.parametrize("failing", ["```sh\nfalse\ntrue\n```", "```python\n1 / 0\n```"])
def test_a_command_that_fails_is_noticed(failing, tmp_path):
    with pytest.raises(AssertionError, match="line 4 failed"):
        run_blocks(blocks_of(f"```sh\ntrue\n```\n{failing}"), tmp_path)


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("798 nodes; 0.7 s", "798 nodes; 12.1 s", True),
        ("798 nodes; 0.7 s", "799 nodes; 0.7 s", False),
        ("engaged  seconds\n141     0.01", "engaged  seconds\n141    10.25", True),
        ("engaged  cost\n141  0.01", "engaged  cost\n141  0.02", False),
        ("...\nlast", "first\nsecond\nlast", True),
        ("last", "first\nlast", False),
    ],
)
def test_only_times_and_elided_text_may_differ(shown, printed, same):
    assert matches(shown, printed) == same


def test_the_pages_that_the_code_names_exist():
    sources = [*(ROOT / "luem_spark").rglob("*.py"), *(ROOT / "scripts").rglob("*.py")]
    named = {page for source in sources for page in re.findall(r"docs/[\w/-]+\.md", source.read_text(encoding="utf-8"))}
    assert named
    assert [page for page in named if not (ROOT / page).is_file()] == []
