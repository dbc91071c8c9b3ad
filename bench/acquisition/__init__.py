"""Takes bursts from a rack, and keeps proof of the rack's own losses.

Each kind of rack has a file: `iq_rack`, `counter_rack` and `sdr_rack`. Only `racks` chooses among them.
"""
