"""What flows through the chain, and the terms that every step shares."""
