"""`t007 verify`: the rack reads a reference loop, and its readings are compared with the true values."""
