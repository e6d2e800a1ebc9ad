#!/usr/bin/env python3
"""Write the pages of docs/reference/ from the code. scripts/docs runs this, and a test fails if they are out of date.

They are kept in the repository as Markdown, so that they can be read there too.
"""

from pathlib import Path

import commands_page
import json_page
import python_page

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "reference"
PAGES = {"commands.md": commands_page, "python.md": python_page, "json.md": json_page}


def main() -> None:
    for name, page in PAGES.items():
        notice = f"<!-- scripts/docs writes this page from {page.SOURCE}. Make your changes there. -->"
        (FOLDER / name).write_text("\n\n".join([notice, *page.blocks()]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
