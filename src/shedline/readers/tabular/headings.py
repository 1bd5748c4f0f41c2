"""The usual English headings of ids and times, the best first, in tables of any kind."""

from typing import TypeAlias

Names: TypeAlias = tuple[str, ...]


def _names(listed: str) -> Names:
    return tuple(name.strip() for name in listed.split(","))


METER_NAMES = _names(
    "meter id, meter, meter number, meter no, meter name, mpan, mprn, nmi, esiid, lclid, "
    "service point id, service point, usage point, premise id, household id, household, home id, "
    "home, house id, house, site id, site, customer id, customer, customer number, account id, "
    "account number, account, device id, serial number, meter serial number, dataid, unique id, id"
)
START_NAMES = _names(
    "start, interval start, start time, start datetime, start date time, start timestamp, "
    "interval start time, period start, usage start time, interval beginning, hour beginning, "
    "hour starting, starts at, begin, from, valid from, time from"
)
END_NAMES = _names(
    "end, interval end, end time, end datetime, end date time, end timestamp, interval end time, "
    "period end, usage end time, interval ending, period ending, time ending, hour ending, "
    "hour end, he, timestamp end, ends at, to, until, valid to, time to"
)
TIME_NAMES = (
    *START_NAMES,
    *END_NAMES,
    *_names("timestamp, datetime, date and time, date, day, time, time of day, hour, ts, ds, dt"),
)
