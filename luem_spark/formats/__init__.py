"""Reading users' files and objects: `detect` finds out what each one is, and `parse` reads the edges in it.

The modules beside those two hold what both need: file access, compression, encodings, times, amounts, and the
`Dialect` that detection hands to parsing.
"""
