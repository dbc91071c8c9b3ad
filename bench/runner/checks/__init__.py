"""What is checked of a rack before a run, and by `t007 check`."""
