"""What a run did."""

from dataclasses import dataclass, field


@dataclass
class Summary:
    """What a run did. Recordings are named by their paths in the dataset.

    Attributes
    ----------
    done : list of str
        Those that were analysed, or at the group level included.
    skipped : list of str
        Those that were finished already, or at the group level not yet analysed.
    planned : list of str
        Those that a dry run would analyse or include.
    failed : dict
        The cause of each failure.
    """

    done: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        counts = [f"{len(items)} {name}" for name, items in vars(self).items() if items]
        failures = [
            f"Failed: {name}: {cause}" for name, cause in sorted(self.failed.items())
        ]
        return "\n".join([*failures, f"Recordings: {', '.join(counts)}."])
