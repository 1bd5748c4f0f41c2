"""Which encoding some bytes are in."""

import codecs
import re
from dataclasses import dataclass

from shedline.domain.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5"]
_AS_WESTERN = "shedline-cp1252"


@dataclass(frozen=True)
class Encoding:
    """A codec, and how sure the choice is.

    Attributes:
        codec: Python's name for it.
        guess: The code page that was guessed, if neither the file nor the user named it.
        doubtful: Whether other code pages fit too, so that only ASCII text can be trusted.
    """

    codec: str
    guess: str | None = None
    doubtful: bool = False

    @property
    def errors(self) -> str:
        """Stray bytes, as left by editing a file on two systems, are read as Windows-1252."""
        return _AS_WESTERN

    def decode(self, content: bytes) -> str:
        """The bytes as text."""
        return content.decode(self.codec, self.errors)


def marked_encoding(start: bytes) -> Encoding | None:
    """UTF-16 or UTF-32, where a byte-order mark or every other byte says so."""
    for mark, codec in _MARKS:
        if start.startswith(mark):
            return Encoding(codec)
    if re.match(rb"(?:[^\0]\0){4}", start):
        return Encoding("utf-16-le")
    return Encoding("utf-16-be") if re.match(rb"(?:\0[^\0]){4}", start) else None


def encoding_of(sample: bytes, given: str | None, where: str) -> Encoding:
    """The encoding of whole lines. `given` is for those that are not Unicode."""
    if marked := marked_encoding(sample):
        return marked
    if is_utf8(sample):
        return Encoding("utf-8-sig")
    if given:
        try:
            sample.decode(given)
        except (LookupError, UnicodeError):
            cure = "Give --encoding a code page such as cp1252, or save the file as UTF-8"
            raise InputError(f"the file is not in the encoding {given!r}", where, cure) from None
        return Encoding(given)
    stray = re.findall("[\udc80-\udcff]+", sample.decode("utf-8", "surrogateescape"))
    if _is_western(sample, len(stray)):
        return Encoding("utf-8-sig", guess="cp1252")
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(line for line in sample.splitlines() if not line.isascii())
    matches = list(from_bytes(b"\n".join(lines), cp_isolation=_CODE_PAGES))
    codec = matches[0].encoding if matches else "cp1252"
    return Encoding(codec, guess=codec, doubtful=True)


def is_utf8(content: bytes) -> bool:
    """Whether the bytes are valid UTF-8."""
    return content.isascii() or len(content.decode("utf-8", "ignore").encode()) == len(content)


def _is_western(sample: bytes, n_stray: int) -> bool:
    """Accents come singly among plain letters, whereas other scripts fill whole words."""
    words = len(re.findall(rb"[\x80-\xff]{4}|(?<![A-Za-z])[\x81-\xff]{2,3}(?![A-Za-z])", sample))
    valid = len(re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "ignore")))
    return words * 10 < n_stray or valid > 3 * n_stray


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)
