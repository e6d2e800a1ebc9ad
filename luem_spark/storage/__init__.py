"""Every stored format, and the means to replace one safely. docs/files.md describes the formats for users.

What is stored:
    results, members, stored   a result's folder, the rows of its members, and reading those rows back
    tables                     a result as two tables of Spark's catalog
    prepared, workdir, status  a cleaned graph, the checkpoints of a run, and how a run ended
    manifest, spreadsheets     the JSON and the CSV that those formats are made of

How it is replaced:
    folders                    checks a destination, and then writes it with the help of the next two
    commit                     swaps the files of a folder under a journal, so that a failure can be undone
    leases, table_lock         keep other runs out of a folder, or of a result's tables
    legacy                     repairs what a killed run of an earlier release left behind
"""
