"""Files as aepflow writes them: atomic, and known again by their fingerprints."""
