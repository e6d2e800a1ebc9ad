"""One small graph, and ways to save it."""

import csv
import io
import itertools
import zipfile

import openpyxl
import pandas as pd
import pytest

import luem_spark as luem

NUMBERS = [*itertools.combinations(range(1, 6), 2), (5, 6), (6, 7), (7, 8), (6, 8), (8, 12)]
NAMES = {1: "Zoë", 2: "André", 3: "Lee, Ann", 4: "NA", 5: "null", 6: 'Al "Ace" B', 7: "007", 8: "7", 12: "c#"}
NAMED = [(NAMES[u], NAMES[v]) for u, v in NUMBERS]
WORDS = [(f"w{'x' * u}", f"w{'x' * v}") for u, v in NUMBERS]


def lines(pattern, rows=NUMBERS, end="\n"):
    return "".join(pattern.format(*row, at=at) + end for at, row in enumerate(rows))


def sheet(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(sheets):
    """The bytes of an Excel file with these rows, by the name of each sheet."""
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        worksheet = book.create_sheet(name)
        for row in rows:
            worksheet.append(row)
    return written(book.save)


def written(write, *arguments, **options):
    write(*arguments, content := io.BytesIO(), **options)
    return content.getvalue()


def save(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def load(route, path, **options):
    engine, locate = route
    return luem.load(locate(path), engine=engine, **options)


def frame(edges=NUMBERS, **more):
    return pd.DataFrame(edges, columns=["src", "dst"]).assign(**more)


def refusal(given, engine="local", **options):
    with pytest.raises(luem.InputError) as caught:
        luem.load(given, engine=engine, **options)
    return str(caught.value)
