"""The commands and their arguments. Each imports what it needs only when it runs, so that t007 starts fast."""
