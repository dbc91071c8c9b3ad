"""A campaign on disk: a folder of runs, each with one append-only SQLite file and its kept captures."""
