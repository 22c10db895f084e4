"""Parts of measures that work on one wave: peaks, level series, modes and entropy."""
