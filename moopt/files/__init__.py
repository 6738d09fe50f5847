"""Reading text and tables as people save them, and writing without losing anything."""
