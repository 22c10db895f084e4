"""Auditory evoked potentials, from the amplifier's files to group statistics."""

__version__ = "0.1.0"
