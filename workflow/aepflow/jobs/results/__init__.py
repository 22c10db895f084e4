"""The files through which jobs pass their results on."""
