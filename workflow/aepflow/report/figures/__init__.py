"""Figures. Each function yields the drawings that its input allows, which may be none."""
