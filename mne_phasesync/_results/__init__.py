"""mne-connectivity's containers: making them, and reading them out."""
