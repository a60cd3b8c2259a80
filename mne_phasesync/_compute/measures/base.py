"""What is true of any measure, however it is computed."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

# Gives the score of (target, seed) from that of (seed, target).
Mirror = Callable[[np.ndarray], np.ndarray] | None


@dataclass(frozen=True)
class Measure:
    """A measure's name, citation, range, symmetry and bias.

    ``source`` follows the title in a methods paragraph, and cites as ``@Lachaux1999``.
    ``mirror`` is None for a symmetric measure, and for one that ``is_directed``, whose
    two orders of a pair are unrelated. ``limits`` is None for a complex one. Scores
    that are ``circular`` are angles, and are averaged as such.
    """

    name: str
    title: str
    source: str
    _: KW_ONLY
    analysis: str = "phase_sync"  # that computes it; another may reuse the name
    unit: str = ""
    is_of_pairs: bool = True  # or else of one channel, or of all together
    limits: tuple[float, float] | None = (0.0, 1.0)
    mirror: Mirror = None
    is_directed: bool = False
    circular: bool = False
    is_correlation: bool = False  # its sign is that of the signals, in either order
    is_strength: bool = True  # of coupling, and so a weight in a graph
    tested_as: str | None = None  # the measure whose p-values it takes
    is_unbiased: bool = False  # its mean is 0 for independent, unrelated terms
    is_squared: bool = False  # its chance level falls as 1 / n, and not as the root
    # At most about n times that level, which is squared if need be.
    chance: float = np.inf
    uses_all_channels: bool = False  # that are picked, and not only those of a pair
    time_name: str = "Time"
    frequency_names: tuple[str, str] = ("First", "Second")  # if it has two such axes

    @property
    def label(self) -> str:
        """The title, with any unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def time_unit(self) -> str:
        """That of the last axis, after a space; a graph's densities have none."""
        return "" if self.time_name == "Density" else " s"

    @property
    def time_label(self) -> str:
        """The name of that axis, with any unit."""
        return f"{self.time_name} (s)" if self.time_unit else self.time_name

    @property
    def ordered(self) -> bool:
        """Whether one score can be larger than another: not angles, and not complex."""
        return self.limits is not None and not self.circular

    @property
    def is_two_sided(self) -> bool:
        """Whether coupling can lower a score, as well as raise it."""
        return self.mirror is not None or self.is_correlation

    @property
    def has_own_chance(self) -> bool:
        """Whether a test's chance level is on the scale of the scores' sizes."""
        return not (self.tested_as and self.unit)

    @property
    def follows_polarity(self) -> bool:
        """Whether the score changes if one signal is turned upside down."""
        return self.is_correlation

    @property
    def uses_blocks(self) -> bool:
        """Whether it stays unbiased over time, by comparing distant blocks."""
        return False

    @property
    def real_limits(self) -> tuple[float, float]:
        """The range of the scores, or of their magnitude if they are complex."""
        return self.limits or (0.0, 1.0)

    @property
    def centre(self) -> float:
        """The score of a signed measure when neither channel leads."""
        return float(self.mirror(np.zeros(1))[0] / 2) if self.mirror else 0.0

    def refuse_unordered(self) -> None:
        """Raise if differences of its scores have no simple size."""
        if not self.ordered:
            raise ValueError(
                f'Angles and complex numbers, as from "{self.name}", cannot be '
                'compared by subtraction. Use "imcoh" for the lag, or "plv" or "coh".'
            )
