"""Parsing: the edges of a file or an object, read as its `Dialect` says, and the tables of people that go with them.

`detect` has already decided what the input is. Every reader of edges here returns `Piece`s, so nothing after this
package knows which format there was.

- `tasks` is the entry for files. It shares them out, and hands each part to one of three readers:
  - `lines` cuts text into lines, which `edge_lists` or `json_lines` parses;
  - `columnar` reads Parquet and ORC;
  - `documents` reads the formats that must be parsed whole, such as GraphML and Excel.
- `objects` is the entry for graphs in memory.
- `tables` turns typed columns into edges for most of those, with `cells` for ids and `filters` for weights and times.
- `lists` reads a list of users, and `people_tables` a table with a row for each person. Both run on the driver.
"""
