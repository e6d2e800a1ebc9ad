"""Users' files and objects: what each is (detect), and the edges in it (parse)."""
