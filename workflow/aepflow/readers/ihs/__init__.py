"""IHS SmartEP."""
