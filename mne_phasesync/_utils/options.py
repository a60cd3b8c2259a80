"""Options that are declared once, with their type, default, check, help and flag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self, TypeVar

T = TypeVar("T")
Check = Callable[[str, Any], object]  # from a name and a value to the checked value


class Flag:
    """How the commands and their settings files spell an option.

    ``name`` is needed only where it is not the option's own. With ``assigns``, the
    words are ``NAME=VALUE`` and make a dict. The rest goes to argparse.
    """

    def __init__(
        self,
        group: str,
        help: str,
        *,
        name: str | None = None,
        assigns: bool = False,
        **parsing: object,
    ) -> None:
        self.group, self.help, self.name = group, help, name
        self.assigns, self.parsing = assigns, parsing


@dataclass(frozen=True)
class Declaration:
    """One option. ``doc`` is its numpydoc entry, from the type onwards."""

    name: str
    default: object
    check: Check
    doc: str
    flag: Flag | None

    @property
    def spelling(self) -> str:
        """Its name in a settings file, and with hyphens on the command line."""
        return (self.flag and self.flag.name) or self.name

    def checked(self, value: object) -> object:
        """Return a value in its checked form. The default needs no check."""
        if value is self.default:
            return value
        return self.check(self.name, value)


def option(default: T, check: Check, doc: str, flag: Flag | None = None) -> T:
    """Declare a field of `Options`. Checking a checked value must not change it."""
    return field(default=default, metadata={"check": check, "doc": doc, "flag": flag})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Values that have passed the checks that need no data."""

    def __post_init__(self) -> None:
        for name, declared in self.declarations().items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))

    @classmethod
    @cache
    def declarations(cls) -> dict[str, Declaration]:
        """Return each option by its name."""
        return {
            each.name: Declaration(each.name, each.default, **each.metadata)
            for each in fields(cls)
            if each.metadata
        }

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Take the options that this class declares, and ignore other names."""
        return cls(**{k: v for k, v in values.items() if k in cls.declarations()})
