"""Synthetic studies with known truth, and the stimuli that the presets analyse."""
