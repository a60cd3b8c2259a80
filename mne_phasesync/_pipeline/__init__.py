"""From a file to written results: the one path of ``compute`` and ``bids``.

`settings` reads a `Recipe`, `reading` opens a file, `conditions` prepares it and cuts
it into conditions that can be analysed, and `writing` stores the results.
"""
