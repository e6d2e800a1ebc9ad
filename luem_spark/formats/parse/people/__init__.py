"""Tables of people and lists of users. Both are read on the driver, and a list is one column of such a table.

- `tables` has `OpenedTable`, and makes one from a DataFrame or another object in memory.
- `files` makes one from files of any format, with `text` for delimited text.
- `lists` picks the column that holds a list's users.
"""
