"""One short file per T.007 procedure. A procedure only acts and records; verdicts come from the record."""
