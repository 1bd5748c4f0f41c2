"""Each file, archive member, sheet and frame in turn, as something a reader can open.

Archives and other encodings are unpacked to a scratch folder one at a time, so that memory
holds none of them and every text is UTF-8 on disk.
"""

import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import IO, Literal
from urllib.parse import unquote

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.files import limits
from shedline.files.encodings import Encoding, encoding_of, is_utf8, marked_encoding
from shedline.options.declaration import Sources
from shedline.options.reading import ReadOptions
from shedline.readers.files.sources import expand
from shedline.readers.files.workbooks import sheets_of

_CHUNK_BYTES = 2**20
_NOT_DATA = re.compile(
    r"(^|/)(readme|licen[cs]e|thumbs\.db|desktop\.ini)[^/]*$"
    r"|\.(pdf|html?|md|xslt?|xsd|css|png|jpe?g|docx?|toml|crc)$",
    re.IGNORECASE,
)
_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX|~\$)")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False)
class Document:
    """One thing to read.

    Attributes:
        name: What messages call it.
        stem: Its file's name without endings; empty for a frame.
        kind: ``text`` is a UTF-8 file, ``sheet`` a spreadsheet's cells as text, and ``typed``
            a frame or a Parquet file.
        path: The file, until the next document is asked for.
        frame: The cells, if there is no file.
        partitions: Values that its folders' names give, as in ``meter_id=7/``.
        doubtful_encoding: A code page that was only the best of several guesses.
    """

    name: str
    stem: str
    kind: Literal["text", "sheet", "typed"] = "text"
    path: Path = Path()
    frame: pl.DataFrame | None = None
    partitions: Mapping[str, str] = field(default_factory=dict)
    doubtful_encoding: str | None = None

    def starts_with(self, pattern: bytes) -> bool:
        """Whether it is text that opens with this regular expression."""
        if self.kind != "text":
            return False
        with self.path.open("rb") as file:
            return bool(re.match(rb"(?:\xef\xbb\xbf)?\s*(?:%s)" % pattern, file.read(4096)))


def documents(
    sources: Sources, options: ReadOptions, log: NoteLog, *, what: str
) -> Iterator[Document]:
    """Everything in `sources`. A frame is called by `what` it holds."""
    items = expand(sources)
    found = False
    with TemporaryDirectory(prefix="shedline-") as scratch:
        for number, item in enumerate(items, start=1):
            if isinstance(item, pl.DataFrame):
                found = True
                name = f"{what} frame" + (f" {number}" if len(items) > 1 else "")
                yield Document(name, "", "typed", frame=item)
                continue
            opener = _Opener(Path(scratch), options.get("encoding"), log)
            for document in opener.open_file(item, alone=len(items) == 1):
                found = True
                yield document
    if not found:
        where = str(items[0]) if items else None
        raise InputError(f"there is no file of {what} to read", where, "Check what was downloaded")


class _Opener:
    """Unpacks one of the user's files, within one allowance for all that is nested in it."""

    def __init__(self, scratch: Path, encoding: str | None, log: NoteLog) -> None:
        self.paths = (scratch / str(number) for number in count())
        self.encoding = encoding
        self.log = log
        self.allowed_bytes = self.unpacked_bytes = 0

    def open_file(self, path: Path, *, alone: bool) -> Iterator[Document]:
        if not alone and self._passes_over(path.name, str(path)):
            return
        pairs = (part.partition("=") for part in path.parent.parts)
        partitions = {key: unquote(value) for key, _, value in pairs if value}
        file = Document(str(path), _stem(path.name), path=path, partitions=partitions)
        try:
            if not path.is_file():
                raise InputError("this is not an ordinary file", file.name, "Save it to one first")
            self.allowed_bytes = limits.unpacked_bytes(path.stat().st_size)
            yield from self._open(file, depth=0)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
            problem = f"the archive is damaged or cut short ({error})"
            raise InputError(problem, file.name, "Download it again") from None
        except OSError as error:
            problem = str(error.strerror or error).lower()
            raise InputError(problem, file.name, "Check that the file can be read") from None

    def _open(self, file: Document, depth: int) -> Iterator[Document]:
        with file.path.open("rb") as content:
            start = content.read(64)
        if depth > limits.ARCHIVE_DEPTH:
            problem = f"archives are nested more than {limits.ARCHIVE_DEPTH} deep"
            raise InputError(problem, file.name, "Unpack it first")
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(file.path) as packed:
                yield from self._open_packed(file, packed, depth)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._open_zip(file, depth)
        elif start.startswith(_OLD_EXCEL):
            yield from self._open_workbook(file)
        elif start.startswith(b"PAR1"):
            yield replace(file, kind="typed")
        else:
            yield from self._open_text(file, start)

    def _open_zip(self, file: Document, depth: int) -> Iterator[Document]:
        with zipfile.ZipFile(file.path) as archive:
            self._check_size(sum(member.file_size for member in archive.infolist()), file)
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
                yield from self._open_workbook(file)
                return
            for name in sorted(archive.namelist()):
                member = replace(file, name=f"{file.name}/{name}", stem=_stem(name))
                if name.endswith("/") or _HIDDEN.search(name):
                    continue
                if self._passes_over(name, member.name):
                    continue
                try:
                    packed = archive.open(name)
                except (RuntimeError, NotImplementedError):
                    problem = "it needs a password, or is packed in an unusual way"
                    raise InputError(problem, member.name, "Unpack it first") from None
                with packed:
                    yield from self._open_packed(member, packed, depth)

    def _open_packed(
        self, file: Document, packed: IO[bytes] | gzip.GzipFile, depth: int
    ) -> Iterator[Document]:
        path = next(self.paths)
        with path.open("wb") as unpacked:
            while chunk := packed.read(_CHUNK_BYTES):
                self._check_size(len(chunk), file)
                self.unpacked_bytes += unpacked.write(chunk)
        yield from self._open(replace(file, path=path), depth + 1)
        path.unlink()

    def _open_workbook(self, file: Document) -> Iterator[Document]:
        sheets = sheets_of(file.path, file.name)
        for title, cells in sheets.items():
            if len(sheets) == 1:
                yield replace(file, kind="sheet", frame=cells)
            else:
                yield Document(f"{file.name}, sheet {title!r}", title, "sheet", frame=cells)

    def _open_text(self, file: Document, start: bytes) -> Iterator[Document]:
        encoding = marked_encoding(start) or self._survey(file, start)
        if encoding is None:
            yield file
            return
        if encoding.guess:
            text = f"Text that is not UTF-8 was read as {encoding.guess}; --encoding names another"
            self.log.say("encoding", text, file.name, warning=True)
        path = next(self.paths)
        with (
            file.path.open(encoding=encoding.codec, errors=encoding.errors) as original,
            path.open("w", encoding="utf-8", newline="\n") as copy,
        ):
            shutil.copyfileobj(original, copy)
        doubt = encoding.guess if encoding.doubtful else None
        recoded = replace(file, path=path, doubtful_encoding=doubt)
        self._survey(recoded, b"")
        yield recoded
        path.unlink()

    def _survey(self, file: Document, start: bytes) -> Encoding | None:
        """Check the lines' lengths. None if the file is UTF-8 with ordinary line ends."""
        if b"\0\0" in start or start.startswith((b"%PDF", b"\x89PNG", b"7z\xbc", b"Rar!", b"BZh9")):
            cure = "Give text, xlsx or Parquet, plain or in zip or gzip"
            raise InputError("this kind of file cannot be read", file.name, cure)
        lone_returns = False
        with file.path.open("rb") as content:
            while chunk := content.read(_CHUNK_BYTES):
                rest = content.readline(limits.LINE_BYTES)
                chunk += rest
                if b"\r" in chunk:
                    lone_returns |= chunk.count(b"\r") > chunk.count(b"\r\n")
                if len(rest) == limits.LINE_BYTES and not lone_returns:
                    if file.starts_with(rb"[<\[{]"):  # XML and JSON need no line ends
                        return None
                    problem = f"a line is longer than {limits.size(limits.LINE_BYTES)}"
                    raise InputError(problem, file.name, "Check that this is a table")
                if not is_utf8(chunk):
                    return encoding_of(chunk, self.encoding, file.name)
        return Encoding("utf-8-sig") if lone_returns else None

    def _check_size(self, more_bytes: int, file: Document) -> None:
        if self.unpacked_bytes + more_bytes > self.allowed_bytes:
            problem = (
                f"it unpacks to over {limits.size(self.allowed_bytes)}, the limit for its size"
            )
            raise InputError(problem, file.name, "If you trust it, unpack it first")

    def _passes_over(self, name: str, where: str) -> bool:
        other = bool(_NOT_DATA.search(name))
        self.log.count("other_files", "Files that hold no data, passed over", other, where)
        return other


def _stem(name: str) -> str:
    endings = r"(\.(csv|tsv|txt|dat|xml|json|xls[xmb]?|ods|parquet|pq|epw|gz|zip))+$"
    return re.sub(endings, "", PurePath(name).name, flags=re.IGNORECASE) or name
