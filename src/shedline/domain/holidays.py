"""Public holidays by country and region, and NERC's off-peak days."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

from shedline.domain.errors import unknown

_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6


def holiday_dates(code: str, years: Iterable[int]) -> frozenset[date]:
    """The holidays of ``GB``, ``GB-ENG`` or ``NERC`` in these years, as observed."""
    if code.upper() == "NERC":
        return frozenset(day for year in years for day in _nerc(year))
    import holidays

    country, region = _place(code)
    return frozenset(holidays.country_holidays(country, subdiv=region, years=years))


def regional_holidays(code: str, years: Iterable[int]) -> tuple[dict[date, str], list[str]]:
    """Weekdays that a country's code lacks though most of its regions keep them, with their names.

    Also the codes of the regions, those that keep most of these days first.
    """
    if code.upper() == "NERC" or (place := _place(code))[1]:
        return {}, []
    import holidays

    country, years = place[0], list(years)
    national = holidays.country_holidays(country, years=years, expand=False)
    regions = {
        f"{country}-{name}": holidays.country_holidays(country, name, years, expand=False)
        for name in national.subdivisions
    }
    keepers = Counter(day for days in regions.values() for day in days if day not in national)
    lacking = {
        day: next(days[day] for days in regions.values() if day in days)
        for day, count in sorted(keepers.items())
        if 2 * count > len(regions) and day.weekday() < _SATURDAY
    }
    return lacking, sorted(regions, key=lambda name: -len(lacking.keys() & regions[name].keys()))


def _place(code: str) -> tuple[str, str | None]:
    """The country and any region, as the holidays package spells them."""
    import holidays

    country, _, region = code.partition("-")
    country = country.upper()
    try:
        national = holidays.country_holidays(country)
    except NotImplementedError:
        codes = ["NERC", *holidays.list_supported_countries()]
    else:
        spellings = (*national.subdivisions_aliases, *national.subdivisions)
        by_folded = {name.casefold(): name for name in spellings}
        if not region or region.casefold() in by_folded:
            return country, by_folded.get(region.casefold())
        codes = [f"{country}-{name}" for name in national.subdivisions] or [country]
    see = "Give a country such as GB, a region such as GB-ENG, NERC, or a file of dates"
    raise unknown("holiday calendar or file", code, codes, where="--holidays", see=see)


def _nerc(year: int) -> list[date]:
    """NERC's six days. One on a Sunday moves to Monday; one on a Saturday stays."""
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    return [
        *(day + timedelta(days=day.weekday() == _SUNDAY) for day in fixed),
        _on_or_after(date(year, 5, 25), _MONDAY),
        _on_or_after(date(year, 9, 1), _MONDAY),
        _on_or_after(date(year, 11, 22), _THURSDAY),
    ]


def _on_or_after(day: date, weekday: int) -> date:
    return day + timedelta(days=(weekday - day.weekday()) % 7)
