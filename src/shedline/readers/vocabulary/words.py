"""The meanings in a heading or a label, whatever its language, case, accents and compounds."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from shedline.domain.faults import Fault
from shedline.options.reading import Unit
from shedline.readers.tabular import names

_CAMEL = re.compile(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_")
_LONG_ID = re.compile(r"(?<![^\W_])[A-Z]{0,4}\d{5,}[A-Z\d]*")
_LETTERS = str.maketrans({"ø": "o", "æ": "a", "ł": "l"})
_UNIT_WORDS = dict.fromkeys(
    ("kwh", "kwhs", "wh", "mwh", "kw", "w", "mw", "kilo", "watt", "watts", "watthour", "watthours"),
    frozenset({"filler"}),
)
_LONGEST_PHRASE, _SHORTEST_STEM, _SHORTEST_LOOSE_STEM, _LONGEST_WORD = 4, 3, 7, 40
_LINKS = ("s", "n", "e", "en")


@dataclass(frozen=True, slots=True)
class Words:
    """What some text says.

    Attributes:
        meanings: The vocabulary's keys for the words that it knows.
        unknown: The other words.
        unit: The unit of energy or power that it mentions.
        long_id: The first run of digits that is long enough to be a meter's number.
    """

    meanings: frozenset[str]
    unknown: tuple[str, ...]
    unit: Unit | None
    long_id: str | None

    def has(self, *meanings: str) -> bool:
        """Whether it has any of these meanings."""
        return not self.meanings.isdisjoint(meanings)

    def only(self, *meanings: str) -> bool:
        """Whether it is all understood, and means nothing but some of these."""
        return not self.unknown and self.meanings <= {*meanings, "filler"}


@lru_cache(maxsize=65_536)
def words_in(text: str, *, label: bool = False) -> Words:
    """The meanings of a heading or, with the channel codes too, of a row's `label`."""
    text = _CAMEL.sub(" ", unicodedata.normalize("NFKC", re.sub(r"#\d+$", "", text)))
    text, meanings = text.replace("−", "-"), set[str]()
    unit, long_id = names.unit_in(text), _LONG_ID.search(text)
    any_code, codes = _patterns(label)
    for pattern, meant in codes if any_code.search(text) else ():
        text, found = pattern.subn(" ", text)
        meanings.update(meant if found else ())
    unknown = []
    for known, word in _matches(_tokens(_LONG_ID.sub(" ", text)), "words"):
        meanings |= known
        unknown += [word] if word else []
    return Words(frozenset(meanings), tuple(unknown), unit, long_id[0] if long_id else None)


@lru_cache(maxsize=4096)
def mark_in(text: str) -> Fault | None:
    """The fault that a mark of quality states, or None if the mark is not known."""
    tokens = _tokens(_CAMEL.sub(" ", text), r"[^\W_]+")
    if len(tokens) == 1:
        tokens = [re.sub(r"^([aesf])\d+$", r"\1", tokens[0])]  # a flag and its method, as in S14
    else:
        tokens = [token for token in tokens if len(token) > 1]
    meanings = {meaning for meant, _ in _matches(tokens, "marks") for meaning in meant}
    return max(map(fault_called, meanings), default=None)


def fault_called(name: str) -> Fault:
    """The fault of a name that vocabularies, layouts and tidy tables use."""
    return Fault.NONE if name == "actual" else Fault[name.upper()]


def _tokens(text: str, word: str = r"[^\W\d_]+") -> list[str]:
    """Words in lower case and without accents, so that Zähler, Zaehler and Zahler are one."""
    folded = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    plain = re.sub("[\u0300-\u036f]", "", folded)
    return [re.sub("(?<=[aou])e(?=.)", "", token) for token in re.findall(word, plain)]


def _matches(tokens: list[str], section: str) -> Iterator[tuple[frozenset[str], str]]:
    """The meanings of each longest phrase or compound, and the word if it is not wholly known."""
    known, at = _vocabulary(section), 0
    while at < len(tokens):
        ends = range(min(at + _LONGEST_PHRASE, len(tokens)), at, -1)
        end = next((end for end in ends if "".join(tokens[at:end]) in known), None)
        yield (known["".join(tokens[at:end])], "") if end else _compound(tokens[at], section)
        at = end or at + 1


@lru_cache(maxsize=4096)
def _compound(word: str, section: str) -> tuple[frozenset[str], str]:
    if len(word) <= _LONGEST_WORD and (whole := _stems(word, section)) is not None:
        return whole, ""
    known = _vocabulary(section)
    loose = [stem for stem in known if len(stem) >= _SHORTEST_LOOSE_STEM and stem in word]
    return known[max(loose, key=len)] if loose else frozenset(), word


def _stems(word: str, section: str) -> frozenset[str] | None:
    """The meanings of a word that is made wholly of known ones, with links such as -s-."""
    known = _vocabulary(section)
    if word in known and len(word) >= _SHORTEST_STEM:
        return known[word]
    for cut in range(len(word) - 1, 1, -1):
        stem, rest = word[:cut], word[cut:]
        if stem not in known or (cut < _SHORTEST_STEM and stem != "el"):
            continue
        if cut > 4 and rest in _LINKS:
            return known[stem]
        for link in ("", *_LINKS):
            tail = rest.removeprefix(link)
            if (others := known["id"] if tail in ("id", "nr") else _stems(tail, section)) and (
                len(word) > 6
            ):
                return known[stem] | others
    return None


@cache
def _files() -> list[dict[str, Any]]:
    found = sorted(files(__package__).iterdir(), key=lambda file: file.name)
    return [tomllib.loads(f.read_text("utf-8")) for f in found if f.name.endswith(".toml")]


@cache
def _vocabulary(section: str) -> Mapping[str, frozenset[str]]:
    meanings: dict[str, frozenset[str]] = defaultdict(frozenset)
    meanings |= _UNIT_WORDS if section == "words" else {"id": frozenset()}
    for content in _files():
        for meaning, phrases in content.get(section, {}).items():
            for phrase in phrases:
                meanings["".join(_tokens(phrase, r"[^\W_]+"))] |= {meaning}
    return dict(meanings)


@cache
def _patterns(label: bool) -> tuple[re.Pattern[str], list[tuple[re.Pattern[str], list[str]]]]:
    """One pattern for any code at all, and each code's own with its meanings."""
    sections = ("patterns", "label_patterns")[: 1 + label]
    codes = [code for s in sections for content in _files() for code in content.get(s, {}).items()]
    each = [(re.compile(pattern, re.IGNORECASE), meant) for pattern, meant in codes]
    return re.compile("|".join(pattern for pattern, _ in codes), re.IGNORECASE), each
