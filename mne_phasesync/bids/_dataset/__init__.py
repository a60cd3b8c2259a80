"""Find and read the recordings of a BIDS dataset."""
