"""The stimuli that the presets analyse, as WAV files with their events."""
