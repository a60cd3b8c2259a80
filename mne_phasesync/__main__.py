"""``python -m mne_phasesync``."""

import sys

from ._cli import main

sys.exit(main())
