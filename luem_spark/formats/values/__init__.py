"""Gives a column its type. Edges, lists of users and tables of people all get their values from here.

A column is read as a whole and in one way, never cell by cell, because a cell alone is often ambiguous: 01/02/2024,
1.250 and 45353 each have two readings, and only the other cells show which is meant. A value that has a type already,
such as a number cell in a workbook, is never parsed again.

- `cells` says what kind of values an Arrow column holds, and makes one from Python's values.
- `ids` reads ids. `several` splits cells that hold several, and `lookalikes` finds two spellings of one.
- `numbers` reads numbers as people write them, beside any of the `currencies`. `amounts` makes exact sums possible.
- `times` reads times, with `days` for dates in text.
- `json` parses JSON into Python's values.
"""
