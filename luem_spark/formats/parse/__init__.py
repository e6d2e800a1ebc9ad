"""Parsing: the edges of a file or an object, read as its `Dialect` says, and the tables of people that go with them.

`detect` has already decided what the input is. Every reader of edges here returns `Piece`s, so nothing after this
package knows which format there was.

- `tasks` is the entry for files. It shares them out, and hands each part to one of three readers:
  - `lines` cuts text into lines, which `json_lines` parses, or else `fields` and then `edge_lists`;
  - `columnar` reads Parquet and ORC;
  - `documents` reads the formats that must be parsed whole, such as GraphML and Excel.
- `objects` is the entry for graphs in memory.
- `tables` turns typed columns into edges for most of those, and `filters` drops records by their `measures`, which are
  their times and weights.
- `people` reads lists of users and tables of people, on the driver.

Edges and people share the reader of each format: `lines` and `fields`, `columnar`, `sheets`, `json_tables`, `frames`.
"""
