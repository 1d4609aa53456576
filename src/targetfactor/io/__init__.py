"""Tables as people save them, named sources and specifications."""
