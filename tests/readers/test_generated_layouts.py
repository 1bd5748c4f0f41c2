"""One home's readings in generated layouts: each is read rightly or refused, and never misread."""

import math
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest

from shedline import InputError
from tests.support.input_files import kwh, read, starts, written

TZ = "Europe/Vienna"
ROLES = [
    "time",
    "start",
    "end",
    "use",
    "export",
    "day",
    "night",
    "total",
    "cost",
    "temperature",
    "account",
    "register",
]
HEADINGS = {
    "en": "Time,Start,End,Consumption,Export,Peak,Off-peak,Total,"
    "Cost,Temperature,Account no,Meter reading",
    "de": "Zeit,Beginn,Ende,Bezug,Einspeisung,HT,NT,Gesamt,"
    "Kosten,Temperatur,Kundennummer,Zählerstand",
    "nl": "Tijd,Van,Tot,Verbruik,Teruglevering,piek,dal,Totaal,"
    "Kosten,Temperatuur,Klantnummer,Meterstand",
    "fr": "Date,Début,Fin,Consommation,Injection,HP,HC,Total,Coût,Température,Contrat,Index",
    "es": "Fecha,Inicio,Fin,Consumo,Excedente,punta,valle,Total,"
    "Precio,Temperatura,Contrato,Lectura",
    "pt": "Data,Início,Fim,Consumo,Injeção,ponta,vazio,Total,Custo,Temperatura,Contrato,Leitura",
    "it": "Data,Inizio,Fine,Prelievo,Immissione,F1,F2,Totale,Costo,Temperatura,Cliente,Lettura",
    "da": "Tid,Fra,Til,Forbrug,Salg,T1,T2,I alt,Pris,Temperatur,Kundenummer,Målerstand",
    "no": "Tid,Fra,Til,Forbruk,Innmating,T1,T2,Totalt,Kostnad,Temperatur,Kundenr,Målerstand",
    "sv": "Tid,Från,Till,Förbrukning,Inmatning,höglast,låglast,Summa,"
    "Pris,Temperatur,Kund,Mätarställning",
    "fi": "Aika,Alkaa,Päättyy,Kulutus,Myynti,T1,T2,Yhteensä,Hinta,Lämpötila,Asiakas,Mittarilukema",
}


@dataclass
class Download:
    """A table by columns, and the layout that its writer would give it."""

    draw: random.Random
    names: dict[str, str]
    starts: list[datetime]
    minutes: int
    columns: dict[str, list] = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)

    def add_stamps(self):
        spelling = self.draw.choice(["%F %R", "%d.%m.%Y %R", "%FT%T%z"])
        sides = self.draw.choice([["start"], ["end"], ["start", "end"]])
        for side in sides:
            said = len(sides) > 1 or self.draw.random() < 0.5
            shift = timedelta(minutes=self.minutes * (side == "end"))
            heading = self.names[side if said else "time"]
            self.columns[heading] = [f"{at + shift:{spelling}}" for at in self.starts]
        self.keys += [f'date = "{next(iter(self.columns))}"', f'stamps = "{sides[0]}"']

    def add_flow(self, role, wh, unit, *, as_register, by_tariff, sign=1):
        scale = {"kWh": 1e-3, "Wh": 1, "kW": 0.06 / self.minutes}[unit] * sign
        by_day = [7 <= at.hour < 22 for at in self.starts]
        parts = {"": wh}
        if by_tariff:
            parts = {
                f" {self.names[part]}": [
                    v * (day == is_day) for v, day in zip(wh, by_day, strict=True)
                ]
                for part, is_day in (("day", True), ("night", False))
            }
        listed = [f"{self.names[role]}{part} ({unit})" for part in parts]
        for heading, own in zip(listed, parts.values(), strict=True):
            own = list(accumulate(own, initial=4_000_000))[:-1] if as_register else own
            self.columns[heading] = [value * scale for value in own]
        if by_tariff and not as_register and self.draw.random() < 0.5:
            self.columns[f"{self.names[role]} {self.names['total']} ({unit})"] = [
                v * scale for v in wh
            ]
        flow = "export" if role == "export" else "import"
        self.readings += [
            *("[[readings]]", f"columns = {listed}", f'flow = "{flow}"', f'unit = "{unit}"'),
            *(f"sign = {sign}", f"cumulative = {str(as_register).lower()}"),
        ]

    def add_decoys(self, use_wh):
        decoys = {
            "cost": [value * 0.0003 for value in use_wh],
            "temperature": [12 + 6 * math.sin((at.hour - 9) / 3.8) for at in self.starts],
            "account": ["40017345"] * len(use_wh),
        }
        for role in self.draw.sample(sorted(decoys), self.draw.randrange(4)):
            self.columns[self.names[role]] = decoys[role]

    def lines(self, *, may_total):
        mark = self.draw.choice(".,")
        order = self.draw.sample(list(self.columns), len(self.columns))

        def spelled(cell):
            return cell if isinstance(cell, str) else f"{cell + 0:.4f}".replace(".", mark)

        rows = [[spelled(self.columns[name][n]) for name in order] for n in range(len(self.starts))]
        if may_total and self.draw.random() < 0.4:
            own = [self.columns[name] for name in order]
            rows.append(["" if isinstance(cells[0], str) else spelled(sum(cells)) for cells in own])
        preamble = self.draw.choice([[], ["Report", ""], ["Name;A Person", "Printed;2025-06-01"]])
        return [*preamble, ";".join(order), *map(";".join, rows)]


def generated(seed):
    """A download's lines and its layout, each interval's start and net kWh, and its language."""
    draw = random.Random(seed)
    language = draw.choice([*HEADINGS, *[None] * 4])
    nonsense = [
        "".join(draw.choices("zxqwkj", k=4)).title() + "uv" + "abcdefghijkl"[n] for n in range(12)
    ]
    names = dict(zip(ROLES, HEADINGS[language].split(",") if language else nonsense, strict=True))
    minutes, first = draw.choice([60, 30]), datetime(2025, 5, 14, tzinfo=ZoneInfo(TZ))
    times = [first + timedelta(minutes=minutes * n) for n in range(2 * 1440 // minutes)]
    has_solar = draw.random() < 0.6
    sun = [max(0, math.sin((at.hour - 6) / 13 * math.pi)) * has_solar for at in times]
    net = [round((draw.uniform(150, 1200) - 2500 * s * draw.random()) * minutes / 60) for s in sun]
    as_register = draw.random() < 0.2
    download = Download(draw, names, times, minutes)
    if as_register:
        download.columns[names["time"]] = [f"{at:%F %R}" for at in times]
        download.keys.append(f'date = "{names["time"]}"')
    else:
        download.add_stamps()
    unit = draw.choice(["kWh", "Wh"] if as_register else ["kWh", "Wh", "kW"])
    style = {"as_register": as_register, "by_tariff": draw.random() < 0.3}
    taken, sent = [max(0, wh) for wh in net], [max(0, -wh) for wh in net]
    if has_solar and draw.random() < 0.2:
        net, taken = [-wh for wh in sent], sent  # a download of export alone
    else:
        download.add_flow(
            "use", taken, unit, **style, sign=1 if as_register else draw.choice([1] * 9 + [-1])
        )
    if has_solar:
        download.add_flow(
            "export", sent, unit, **style, sign=1 if as_register else draw.choice([1, -1])
        )
    download.add_decoys(taken)
    expected = [(at.astimezone(UTC), wh / 1000) for at, wh in zip(times, net, strict=True)]
    layout = [*download.keys, *download.readings]
    return (
        download.lines(may_total=not as_register),
        layout,
        expected[: -1 if as_register else None],
        language,
    )


def assert_right(table, expected):
    assert table.meters.height == 1
    assert starts(table) == [start for start, _ in expected]
    assert kwh(table) == pytest.approx([value for _, value in expected], abs=1e-6)


@pytest.mark.parametrize("seed", range(90))
def test_a_generated_download_is_read_rightly_or_refused_and_its_layout_reads_it(tmp_path, seed):
    lines, layout, expected, language = generated(seed)
    try:
        table = read(tmp_path, lines, tz=TZ)
    except InputError as refusal:
        assert language is None or "below zero" in refusal.problem  # noqa: PT017
        table = read(tmp_path, lines, tz=TZ, layout=written(tmp_path, layout, "layout.toml"))
    assert_right(table, expected)
