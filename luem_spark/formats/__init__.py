"""Reading users' files and objects: `detect` finds out what each one is, and `parse` reads the edges in it.

Both leave it to `values` to give a column its type: ids, numbers or times. The modules beside those three hold file
access, compression, encodings, the window of time, and the `Dialect` that detection hands to parsing.
"""
