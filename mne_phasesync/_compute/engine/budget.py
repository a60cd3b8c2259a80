"""Every limit on working memory, in bytes.

They decide how work is cut up, and never its result. Code that the engine calls, such
as a transform, is handed its limit.
"""

from ..._utils.resources import MB

# What one thread works on at a time. The small ones fit the processor's caches.
TILES = MB // 2  # coefficients that many shuffles read in turn
FINISH = 1 * MB  # sums that are turned into scores together
TASK = 2 * MB  # the coefficients or scores of an ordinary task
TERMS = 4 * MB  # of each trial, from which the sums of many sets are added up
SHUFFLED_SUMS = 4 * MB  # the sums of some shuffles
SCAN = 4 * MB  # samples that are read to be checked
WORKSPACE = 8 * MB  # the temporary arrays of a longer computation
SHUFFLES = 16 * MB  # the orders of some shuffles
PAGES = 16 * MB  # of a new result, which one thread touches first
LONG_TASK = 24 * MB  # a task that must be long, for example beside its filter
BLOCK_SUMS = 48 * MB  # the sums from which sliding windows are added up
CACHE = 64 * MB  # what is kept from one layer to the next

# Across trials, the coefficients that one task sums, and that one task transforms.
SUM_TASK = 1 * MB
TRANSFORM_TASK = 4 * MB

# What all threads share.
HISTOGRAM_BATCH = 64 * MB  # coefficients whose phases are sorted into bins
FORWARD_FFTS = 96 * MB  # kept for the next layer, across trials
TOTALS = 128 * MB  # sums that are carried from one batch of trials to the next
TRIAL_BATCH = 144 * MB  # coefficients that are summed across trials
MAPS = 256 * MB  # surrogates whose whole maps a correction reads
RESAMPLING_BATCH = 256 * MB  # coefficients that are kept for all surrogates

LIVE_QUEUE = 64 * MB  # a live run's history, and each of its queues
LIVE_BACKLOG = 256 * MB  # the samples of an amplifier that waits for another
BASELINE = 256 * MB  # the coefficients that a live calibration keeps
PRELOAD = 512 * MB  # a larger recording stays on disk, where it can
