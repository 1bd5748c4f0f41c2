"""Standards that are recognised but not read, so that a refusal can name them."""

from collections.abc import Mapping

from shedline.domain.errors import InputError
from shedline.sources.source import Document

_ANYWHERE = rb"(?s:.*?)"
_XML = rb"<" + _ANYWHERE

METERS: Mapping[str, bytes] = {
    "ANSI X12 EDI": rb"ISA[*|~^]\d\d[*|~^]",
    "California's CMEP": rb"\"?MEPMD0\d\"?,",
    "a GB Data Transfer Network flow": rb"ZH[VD]\|",
    "New Zealand's EIEP13B (totals for billing periods)": rb"\"?HDR\"?,\"?ICPSUMM",
    "one of New Zealand's EIEP1, 2 or 3": rb"\"?HDR\"?,\"?(ICP(HH|MM)|SUM)",
    "AEMO's aseXML": _XML + rb"urn:aseXML",
    "ebIX XML (such as SDAT-CH)": _XML + rb"(ValidatedMeteredData|ebix\.org|strom\.ch)",
    "an IEC 62325 market document": _XML + rb"_MarketDocument",
    "IEC 61968-9 XML": _XML + rb"iec\.ch/TC57/[^\"]*MeterReadings",
    "Austria's ebUtilities XML": _XML + rb"ebutilities\.at",
    "an Italian flow of measurements (Flusso Misure)": _XML + rb"<FlussoMisure",
    "a PRIME concentrator's report (STG-DC)": _XML + rb"<Report [^>]*IdRpt",
}
EVENTS: Mapping[str, bytes] = {
    "OpenADR 2.0 XML": _XML + rb"(oadrPayload|oadrDistributeEvent|openadr\.org/oadr-2)",
    "IEEE 2030.5 XML": _XML + rb"urn:ieee:std:2030\.5",
    "xCal": _XML + rb"ns:icalendar-2\.0",
    "jCal": rb"\[\s*\"vcalendar\"",
    "vCalendar 1.0": rb"BEGIN:VCALENDAR" + _ANYWHERE + rb"\nVERSION:1\.0",
}
WEATHER: Mapping[str, bytes] = {
    "NOAA's GSOD (daily summaries)": rb"STN--- WBAN",
    "NOAA's GHCN-Daily": rb"[A-Z]{2}[0-9A-Z]{9}(\d{6}|,\d{8},)(TMAX|TMIN|TAVG|PRCP)",
    "TMY2": rb"\d{5} .{22} [A-Z]{2} +-?\d+ [NS] +\d+ +\d+ [EW]",
    "a download from NREL's NSRDB": rb"Source,Location ID,",
    "a list of raw METAR reports": rb"((METAR|SPECI) )?[A-Z]{4} \d{6}Z ",
    "a station file of the DWD": rb"STATIONS_ID; *MESS_DATUM",
    "a station file of the KNMI": _ANYWHERE + rb"# *STN,YYYYMMDD",
    "GRIB": rb"GRIB",
}


def refuse_unsupported(document: Document, standards: Mapping[str, bytes], cure: str) -> None:
    """Stop if the document opens as one of these standards does."""
    for title, pattern in standards.items():
        if document.starts_with(pattern):
            raise InputError(f"this is {title}, a format that is not read", document.name, cure)
