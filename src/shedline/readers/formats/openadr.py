"""OpenADR 3 events in JSON: one event or a list, each a run of intervals with payloads."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel

from shedline.domain.errors import InputError
from shedline.domain.events import Event
from shedline.files import limits
from shedline.files.toml_file import validated
from shedline.sources.source import Document

_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,2})W)?(?:(\d{1,3})D)?"
    r"(?:T(?:(\d{1,4})H)?(?:(\d{1,6})M)?(?:(\d{1,7}(?:\.\d+)?)S)?)?"
)
# Payloads whose values follow one another in time. Others, such as curves, are one value.
_PACKED = re.compile("SIMPLE|PRICE|GHG|SETPOINT|LIMIT|CAPACITY")


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)


class _Period(_Model):
    start: str | None = None
    duration: str | None = None


class _Payload(_Model):
    type: str
    values: list[object] = []


class _Interval(_Model):
    interval_period: _Period | None = None
    payloads: list[_Payload] = []


class _Event(_Model):
    id: str | None = None
    event_name: str | None = None
    targets: list[object] | None = None
    interval_period: _Period | None = None
    intervals: list[_Interval]


@dataclass(frozen=True, slots=True)
class TimedPayload:
    """One payload value and the time for which it holds, in UTC."""

    start: datetime
    end: datetime
    type: str
    value: object

    @property
    def is_normal(self) -> bool:
        """SIMPLE level 0 asks for nothing."""
        return self.type == "SIMPLE" and str(self.value) in ("0", "0.0")


def recognises(document: Document) -> bool:
    """Whether it is JSON."""
    return document.starts_with(rb'\{\s*["}]|\[\s*[\[{\]]')


def read_signals(document: Document) -> list[tuple[str, list[TimedPayload]]]:
    """Each OpenADR event's name, which may be empty, and its signals."""
    named = []
    for number, content in enumerate(_load(document), start=1):
        where = f"{document.name}, event {number}"
        if not isinstance(content, dict) or "intervals" not in content:
            cure = "Give OpenADR 3 events, or a table of start and end"
            raise InputError("the JSON has no OpenADR intervals", where, cure)
        event = validated(_Event, content, where)
        text = "OpenADR events whose targets were not used, so that they apply to every meter"
        document.log.count("targets_unused", text, bool(event.targets), where, warning=True)
        name = unicodedata.normalize("NFC", event.event_name or event.id or "").strip()
        if document.doubtful_encoding and not name.isascii():
            raise InputError("the file's encoding is unclear", where, "Name it with --encoding")
        named.append((name, list(_signals(event, where))))
    return named


def read_events(document: Document) -> list[Event]:
    """An event for each unbroken run of intervals that ask for something."""
    document.log.say("format", "Read as OpenADR 3 events", document.name)
    events = []
    seen: Counter[str] = Counter()
    for number, (name, signals) in enumerate(read_signals(document), start=1):
        where = f"{document.name}, event {number}"
        if any(signal.type == "SIMPLE" for signal in signals):
            signals = [signal for signal in signals if signal.type == "SIMPLE"]
        else:
            text = "OpenADR events of prices or limits, taken whole and paid at --rate"
            document.log.count("payloads_unused", text, 1, where, warning=True)
        active = [signal for signal in signals if not signal.is_normal]
        text = "OpenADR intervals at level 0, which is normal operation"
        document.log.count("normal_operation", text, len(signals) - len(active), where)
        for start, end in _runs(active):
            seen[name] += 1
            event_id = f"{name}-{seen[name]}" if name and seen[name] > 1 else name
            events.append(Event(id=event_id, start=start, end=end, where=where))
    if not events:
        raise InputError("no interval asks for a response", document.name, "Check the download")
    return events


def _load(document: Document) -> list[object]:
    if document.path.stat().st_size > limits.JSON_BYTES:
        problem = f"a JSON file is at most {limits.size(limits.JSON_BYTES)}"
        raise InputError(problem, document.name, "Give the events as a table")
    try:
        content = json.loads(document.path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error})", document.name, "Download it again") from None
    return content if isinstance(content, list) else [content]


def _signals(event: _Event, where: str) -> Iterator[TimedPayload]:
    """The event's period gives the first start and each interval's duration, unless overridden."""
    default = event.interval_period or _Period()
    end = None
    for interval in event.intervals:
        own = interval.interval_period or _Period()
        # On a later interval, the start that otherwise means "now" means "after the last".
        follows = end and (own.start is None or own.start.startswith("0001"))
        start = end if end and follows else _start(own.start or default.start, where)
        length = _duration(own.duration or default.duration, where)
        end = start + length
        for payload in interval.payloads:
            packed = _PACKED.search(payload.type) and payload.values
            values = payload.values if packed else [payload.values]
            for n, value in enumerate(values):
                first, last = (start + length * k / len(values) for k in (n, n + 1))
                yield TimedPayload(first, last, payload.type, value)


def _start(text: str | None, where: str) -> datetime:
    try:
        start = datetime.fromisoformat((text or "").upper())
    except ValueError:
        start = datetime.min
    if start.tzinfo is None or start.year not in limits.YEARS:
        problem = f"the start {text!r} is no definite time (0001-01-01 means whenever it was sent)"
        raise InputError(problem, where, "Put in when it began, like 2024-01-31T17:00:00Z")
    return start.astimezone(UTC)


def _duration(text: str | None, where: str) -> timedelta:
    found = _DURATION.fullmatch(text or "")
    weeks, days, hours, minutes, seconds = map(float, found.groups("0")) if found else [0.0] * 5
    if length := timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds):
        return length
    problem = f"the duration {text!r} is no definite length (P9999Y means for ever)"
    raise InputError(problem, where, "Put in how long it lasted, like PT2H")


def _runs(signals: list[TimedPayload]) -> list[tuple[datetime, datetime]]:
    runs: list[tuple[datetime, datetime]] = []
    for signal in sorted(signals, key=lambda signal: signal.start):
        if runs and signal.start <= runs[-1][1]:
            runs[-1] = runs[-1][0], max(runs[-1][1], signal.end)
        else:
            runs.append((signal.start, signal.end))
    return runs
