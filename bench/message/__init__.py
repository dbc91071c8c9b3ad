"""The first-generation beacon message of C/S T.001: frame, BCH, protocols and positions."""
