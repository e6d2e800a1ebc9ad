"""The commands of the manual work, and print what it shows."""

import pytest

from tests.support import ROOT

from .pages import blocks_of, matches, run_blocks

TOPICS = ("usage", "python", "logs", "campaigns", "roster", "forecast", "connect")
PAGES = [
    ROOT / "README.md",
    ROOT / "docs" / "tutorial.md",
    *sorted((ROOT / "docs" / "how-to").glob("*.md")),
    *(ROOT / "docs" / f"{topic}.md" for topic in TOPICS),
]


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    blocks = blocks_of(page.read_text(encoding="utf-8"))
    assert blocks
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
