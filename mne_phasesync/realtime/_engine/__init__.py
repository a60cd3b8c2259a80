"""From chunks of samples to updates, with no thread and no socket."""
