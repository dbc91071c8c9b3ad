"""One VISA link class, then a folder per role with a file per instrument family."""
