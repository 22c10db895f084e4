"""Proposes a study's settings from the recordings that a lab already has."""
