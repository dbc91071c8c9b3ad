"""Whether a burst or a window is inside its limits, excused or in doubt. The live loop and the report both ask here."""
