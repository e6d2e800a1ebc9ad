"""Finds out from a sample what an input is and how to read it. The result is a `Dialect`.

For files, the way leads through these modules:

1. `parts` picks the files to look at, and checks that they agree.
2. `sniff` finds a file's compression, encoding and format, with `text_formats` and `adjacency`.
3. `layout` finds where the edges of delimited text begin, with `delimiters`, `size_lines` and `headers`. That gives a
   `Sample`: the first rows as a table of text.
4. `columns` chooses the columns. `shapes` refuses tables that are not edge lists, `profiles` says what one column looks
   like, `evidence` scores a pair of columns, `names` reads the header, and `ends` decides.
5. `line_columns` adds what only text needs: whether the ids are integers, and notes on doubtful lines. `time_columns`
   finds a clock that stands apart from its date.

Tables, documents and objects in memory make a `Sample` of their own, and join at step 4.

A table of people or a list of users shares `delimiters` with those. `people_layout` finds its header, and `people` its
column of ids.

These are heuristics, and most thresholds are judgements, not measurements. A wrong guess would give a plausible but
wrong graph, so a close call is refused or becomes a note, and either names the flag that settles it.
"""
