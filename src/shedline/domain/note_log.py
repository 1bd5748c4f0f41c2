"""What reading assumed, dropped or filled, gathered into a few notes however many files."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from shedline.domain.notes import Note

_MOST_WORDINGS = 12


@dataclass(frozen=True, slots=True)
class _Entry:
    where: str | None
    count: int | None
    warning: bool
    times: int = 1


@dataclass
class NoteLog:
    """NoteLog with the same name and text add up, and keep the first place they were made."""

    _made: dict[str, dict[str, _Entry]] = field(default_factory=dict)

    def say(self, name: str, text: str, where: str | None = None, *, warning: bool = False) -> None:
        """Record an assumption, as a sentence without its full stop."""
        self._add(name, text, _Entry(where, None, warning))

    def count(
        self, name: str, text: str, count: int, where: str | None = None, *, warning: bool = False
    ) -> None:
        """Record how many things `text` describes, if any."""
        if count:
            self._add(name, text, _Entry(where, int(count), warning))

    def extend(self, other: "NoteLog", without: Collection[str] = ()) -> None:
        """Add the notes on another file or batch."""
        for name, wordings in other._made.items():
            for text, entry in wordings.items() if name not in without else ():
                self._add(name, text, entry)

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(
            Note(name, _sentence(text, entry), entry.count, entry.warning)
            for name, wordings in self._made.items()
            for text, entry in wordings.items()
        )

    def _add(self, name: str, text: str, entry: _Entry) -> None:
        wordings = self._made.setdefault(name, {})
        if text not in wordings and len(wordings) >= _MOST_WORDINGS:
            text = f"Further remarks on {name.replace('_', ' ')} are not listed"
        if earlier := wordings.get(text):
            count = (earlier.count or 0) + (entry.count or 0) or None
            entry = replace(earlier, count=count, times=earlier.times + entry.times)
        wordings[text] = entry


def _sentence(text: str, entry: _Entry) -> str:
    if entry.count is not None:
        first = "first: " if entry.count > 1 else ""
        return f"{text}: {entry.count:,}" + (f" ({first}{entry.where})." if entry.where else ".")
    more = f" and {entry.times - 1:,} more" if entry.times > 1 else ""
    return f"{text} ({entry.where}{more})." if entry.where else f"{text}."
