"""An EDIFACT interchange as segments, by pydifact."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shedline.domain.errors import InputError
from shedline.sources.source import Document


@dataclass(frozen=True, slots=True)
class Segment:
    """One segment: its place in the file, its tag, and each element's components."""

    number: int
    tag: str
    elements: Sequence[Sequence[str]]

    def part(self, element: int, component: int = 0) -> str:
        """One component, or nothing if it is left out."""
        parts = self.elements[element] if element < len(self.elements) else ()
        return parts[component].strip() if component < len(parts) else ""


def is_edifact(document: Document) -> bool:
    """Whether it opens with a service segment."""
    return document.starts_with(rb"UNA[^\w\s]{2}[.,].{3}\s*UN[BH]|UNB\+UNO|UNH\+[^+']*\+[A-Z]{6}:")


def segments_of(document: Document) -> Iterator[Segment]:
    """Every segment in turn. Line ends mean nothing, even within a segment."""
    from pydifact.exceptions import EDISyntaxError, MissingImplementationWarning, ValidationError
    from pydifact.parser import Parser

    warnings.filterwarnings("ignore", category=MissingImplementationWarning)
    lines = document.path.read_text("utf-8-sig", "replace").strip().splitlines()
    number = 0
    try:
        for number, found in enumerate(Parser().parse("".join(lines).rstrip("\x1a")), start=1):
            elements = [e if isinstance(e, list) else [e or ""] for e in found.elements]
            yield Segment(number, found.tag.strip(), elements)
    except (EDISyntaxError, ValidationError, RuntimeError, ValueError, LookupError) as error:
        problem = f"the EDIFACT is damaged or cut short ({error})"
        where = f"{document.name}, segment {number + 1}"
        raise InputError(problem, where, "Ask for the file again") from None
