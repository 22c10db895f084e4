"""What each job is told: only the settings that it uses, so that no other change redoes it.

They stand apart from the jobs, because planning must not import what the jobs need.
"""
