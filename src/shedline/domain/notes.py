"""Assumptions and warnings, as data that summaries, reports and manifests all show."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Note:
    """Something a run assumed or noticed.

    Attributes:
        name: A stable key for scripts, such as ``no_holidays``.
        text: A sentence for people.
        count: How many rows, meters or events it concerns, where that can be counted.
        warning: Whether it may make a result wrong, so that the terminal shows it too.
    """

    name: str
    text: str
    count: int | None = None
    warning: bool = False


class ShedlineWarning(UserWarning):
    """The Python warning that a command gives for each note that may make its result wrong.

    Attributes:
        note: That note, whose `name` tells one warning from another.
    """

    def __init__(self, note: Note) -> None:
        super().__init__(note)
        self.note = note

    def __str__(self) -> str:
        return self.note.text


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, as in ``1 home`` and ``1,200 homes``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
