"""From a file to written results: the one path of ``compute`` and ``bids``."""
