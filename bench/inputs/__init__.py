"""Users' files. Each kind has one reader, which either reads a file rightly or names what is wrong."""
