"""A chamber, switch, GNSS simulator or positioner that the operator works. It is the same as leaving the role out."""

from bench import Driver


class Manual(Driver):
    roles = ("chamber", "switch", "gnss", "turntable", "mast")
    manual = True
