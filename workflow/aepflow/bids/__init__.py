"""Reading and writing BIDS."""
