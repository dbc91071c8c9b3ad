"""The reference waveform: bursts whose true values are known. It shares no signal code with the analysis."""
