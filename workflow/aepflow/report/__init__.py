"""The report: figures, pages and the Methods text.

What is shown follows from the measures and statistics that a task has, never from its preset.
"""
