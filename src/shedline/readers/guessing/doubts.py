"""What a table leaves open, and the refusal that lists it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from shedline.domain.errors import InputError
from shedline.readers.tabular import names

_BY_LAYOUT = (
    'run `shedline inspect` on it with --out DIR, answer each "?" in DIR/layout.toml, and pass '
    "that file as --layout"
)
_MOST_SHOWN = 3


class Doubt(NamedTuple):
    """Something that would change a figure, and the flag that settles it, if one does."""

    problem: str
    flag: str | None = None
    where: str | None = None


def refusal(doubts: Sequence[Doubt], roles: Mapping[str, str], where: str) -> InputError:
    """The error that gives the doubts, how each column was understood, and the cure."""
    doubts = list(dict.fromkeys(doubts))
    problem = "; and ".join(doubt.problem for doubt in doubts[:_MOST_SHOWN])
    flags = list(dict.fromkeys(doubt.flag for doubt in doubts))
    if all(flags):
        cure = f"Pass {', and '.join(map(str, flags))}. Or {_BY_LAYOUT}"
    else:
        cure = _BY_LAYOUT[0].upper() + _BY_LAYOUT[1:]
    if all(re.fullmatch(r"#\d+", name) for name in roles):
        problem = f"the table has no header, and {problem}"
    cure += f". The columns were understood so: {listed(roles)}"
    return InputError(problem, doubts[0].where or where, cure)


def listed(roles: Mapping[str, str]) -> str:
    """Each role with its columns."""
    by_role: dict[str, list[str]] = {}
    for name, role in roles.items():
        by_role.setdefault(role, []).append(name)
    return "; ".join(f"{role} in {names.listed(found)}" for role, found in by_role.items())
