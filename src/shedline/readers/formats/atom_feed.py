"""The entries of a Green Button feed, read as a stream and without namespaces."""

from dataclasses import dataclass, field
from typing import TypeAlias
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from shedline.domain.errors import InputError
from shedline.files import limits
from shedline.sources.source import Document

Reading: TypeAlias = tuple[str | None, str | None, str | None, str | None]
"""The text of an interval's start, duration and value, and its qualities with spaces between."""

_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters")


@dataclass
class Block:
    """An interval block: the text of its own ``start`` and ``duration``, and its readings."""

    fields: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)


@dataclass
class FeedEntry:
    """One Atom entry.

    Attributes:
        kind: The resource that it holds, such as ``ReadingType``.
        links: Its links' addresses by relation: ``self``, ``up`` and ``related``.
        fields: The text of its resource's elements.
        blocks: Its interval blocks.
    """

    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)

    def link(self, relation: str) -> str:
        """The first address of that relation, or nothing."""
        return self.links.get(relation, [""])[0]


def entries_of(document: Document) -> list[FeedEntry]:
    """Every entry that holds a resource of interest."""
    builder = _Builder(document.name)
    parser = XMLParser(target=builder, encoding="utf-8")
    try:
        with document.path.open(encoding="utf-8-sig", errors="replace") as file:
            parser.feed(file.read(2**20).lstrip())
            while chunk := file.read(2**20):
                parser.feed(chunk)
        parser.close()
    except DefusedXmlException:
        problem = "the XML declares entities, which Green Button never does"
        raise InputError(problem, document.name, "Download it again") from None
    except ParseError as error:
        problem = f"the XML is damaged or cut short ({error})"
        raise InputError(problem, document.name, "Download it again") from None
    return [entry for entry in builder.entries if entry.kind]


class _Builder:
    """A parser's target that keeps only what is needed, so that no tree is built."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.entries = [FeedEntry()]
        self.depth = 0
        self.text = ""
        self.reading: dict[str, str] | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.XML_DEPTH:
            problem = f"the XML is nested more than {limits.XML_DEPTH} deep"
            raise InputError(problem, self.name, "Check that this is a Green Button download")
        self.text = ""
        tag, entry = tag.rpartition("}")[2], self.entries[-1]
        if tag == "IntervalBlock" or (tag == "IntervalReading" and not entry.blocks):
            entry.blocks.append(Block())
        if tag == "IntervalReading":
            self.reading = {}
        elif tag == "entry":
            self.entries.append(FeedEntry())
        elif tag == "link":
            address = attributes.get("href", "").rstrip("/")
            entry.links.setdefault(attributes.get("rel", ""), []).append(address)
        elif tag in _RESOURCES and not entry.kind:
            entry.kind = tag

    def data(self, text: str) -> None:
        self.text = (self.text + text).lstrip()[:200]

    def end(self, tag: str) -> None:
        self.depth -= 1
        tag, entry, reading = tag.rpartition("}")[2], self.entries[-1], self.reading
        if reading is not None and tag == "IntervalReading" and entry.blocks:
            get = reading.get
            found = get("start"), get("duration"), get("value"), get("quality")
            entry.blocks[-1].readings.append(found)
            self.reading = None
        elif tag == "entry":
            self.entries.append(FeedEntry())
        elif self.text and reading is not None and tag == "quality":
            reading[tag] = f"{reading.get(tag, '')} {self.text}".strip()
        elif self.text:
            outer = entry.blocks[-1].fields if entry.blocks else entry.fields
            (outer if reading is None else reading).setdefault(tag, self.text.strip())
        self.text = ""

    def close(self) -> None:
        """The parser calls this at the end."""
