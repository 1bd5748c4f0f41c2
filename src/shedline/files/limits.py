"""How much a file may ask of the reader. Each limit is far above what real files need."""

LINE_BYTES = 16 * 2**20
TOML_BYTES = 4 * 2**20
JSON_BYTES = 64 * 2**20
ARCHIVE_DEPTH = 3
XML_DEPTH = 64
SHEET_CELLS = 100_000_000
READING_KWH = 1e9
SPAN_YEARS = 30
YEARS = range(1901, 2200)

_UNPACKED_RATIO = 200
_LEAST_UNPACKED_BYTES, _MOST_UNPACKED_BYTES = 256 * 2**20, 32 * 2**30


def unpacked_bytes(packed_bytes: int) -> int:
    """The most that an archive of this size may unpack to."""
    return min(max(packed_bytes * _UNPACKED_RATIO, _LEAST_UNPACKED_BYTES), _MOST_UNPACKED_BYTES)


def size(n_bytes: int) -> str:
    """A limit in words."""
    return f"{n_bytes / 2**20:,.0f} MiB"
