"""Point sources: their rates, their tracks, and the search for unknown ones."""
