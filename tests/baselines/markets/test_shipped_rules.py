"""Every shipped rule, worked by hand. A figure is the mean age of the days that it should keep."""

import polars as pl
import pytest

import shedline
from shedline.baselines.markets.rule_file import shipped_rules
from tests.support.ages import (
    SATURDAY,
    SUNDAY,
    WEDNESDAY,
    before,
    by_age,
    dates,
    highs,
    mean_age,
    passed_over,
    settled,
)
from tests.support.homes import evenings, readings

METERED = "metered"
# Ages 3 and 91 match best, but one is a Sunday and the other beyond the look-back.
WEATHER = highs(WEDNESDAY, {0: 30, 3: 30, 6: 29, 9: 26, 20: 31, 44: 28, 86: 33, 91: 30})

# normal:     every day is usable.
# exclusions: a gap at age 2, an event at 6 and an outage at 8 leave 1, 5, 7, 9, 12-16, 19-23...
# six days:   14 days of readings and events at 2, 5, 6 and 7 leave 1, 8, 9, 12, 13 and 14.
# three days: 9 days of readings and the same events leave 1, 8 and 9.
BY_HAND = {
    "elexon-bl01": (77 / 10, 111 / 10, 57 / 6, METERED),
    "gb-dfs": (77 / 10, 111 / 10, 57 / 6, METERED),
    "caiso-10in10": (77 / 10, 111 / 10, 57 / 6, (18 + 7 + 6) / 5),
    "miso": (77 / 10, 111 / 10, 57 / 6, (18 + 7 + 6) / 5),
    "aemo": (77 / 10, 111 / 10, 57 / 6, (18 + 2 + 5) / 5),
    "isone": (77 / 10, 111 / 10, (57 + 2 + 5 + 6 + 7) / 10, None),
    "caiso-5in10": ((8 + 9 + 12 + 13 + 14) / 5, (13 + 14 + 15 + 16 + 19) / 5, 56 / 5, None),
    "caiso-weather": ((6 + 20 + 44 + 86) / 4, (9 + 20 + 44 + 86) / 4, (9 + 1 + 8 + 12) / 4, None),
    "pjm": ((2 + 5 + 6 + 7) / 4, (5 + 7 + 9 + 12) / 4, (8 + 9 + 12 + 13) / 4, (18 + 7) / 4),
    "pjm-saa": (20 / 4, 33 / 4, 42 / 4, 25 / 4),
    "japan-high4of5": (20 / 4, 33 / 4, 42 / 4, 25 / 4),
    "nyiso": ((9 + 12 + 13 + 14 + 15) / 5, (15 + 16 + 19 + 20 + 21) / 5, None, None),
    "nyiso-weather": (63 / 5, 91 / 5, None, None),
    "ercot-mid8of10": ((77 - 1 - 14) / 8, (111 - 1 - 19) / 8, None, None),
    "kpx-mid6of10": ((5 + 6 + 7 + 8 + 9 + 12) / 6, (7 + 9 + 12 + 13 + 14 + 15) / 6, None, None),
    # Ages 8 to 28, and then 13 to 34 less Canada Day.
    "ieso": (273 / 15, 340 / 15, 57 / 6, 18 / 3),
}


def unadjusted(rule, load=by_age, **options):
    weather = {"weather": WEATHER, "history": 95} if rule == "caiso-weather" else {}
    return settled(f"{rule}+none", load, **weather | options)


def test_every_shipped_rule_is_worked_by_hand():
    assert sorted(BY_HAND) == sorted(shipped_rules())


@pytest.mark.parametrize("rule", BY_HAND)
def test_normal_case(rule):
    assert mean_age(unadjusted(rule)) == pytest.approx(BY_HAND[rule][0])


@pytest.mark.parametrize("rule", BY_HAND)
def test_exclusions(rule):
    row = unadjusted(
        rule,
        lambda age, hour: None if (age, hour) == (2, 3) else by_age(age, hour),
        earlier=[6],
        outages=evenings(*before(WEDNESDAY, 8)),
    )
    assert mean_age(row) == pytest.approx(BY_HAND[rule][1])
    assert passed_over(row).items() >= {2: "missing_reading", 6: "event", 8: "outage"}.items()


@pytest.mark.parametrize(("history", "column"), [(14, 2), (9, 3)])
@pytest.mark.parametrize("rule", BY_HAND)
def test_fall_back(rule, history, column):
    row, expected = unadjusted(rule, history=history, earlier=[2, 5, 6, 7]), BY_HAND[rule][column]
    status = {None: "too_few_days", METERED: "insufficient_data"}.get(expected, "ok")
    assert row["status"] == status
    assert mean_age(row) == pytest.approx(0 if expected == METERED else expected)


@pytest.mark.parametrize(
    ("rule", "day", "age"),
    [
        ("caiso-10in10", SUNDAY, (1 + 7 + 8 + 14) / 4),
        ("miso", SUNDAY, (1 + 7 + 8 + 14) / 4),
        ("aemo", SUNDAY, (1 + 7 + 8 + 14) / 4),
        ("caiso-5in10", SUNDAY, 0.5 * 8 + 0.3 * 14 + 0.2 * 15),
        ("japan-high4of5", SUNDAY, (7 + 8) / 2),
        ("pjm", SUNDAY, (14 + 21) / 2),
        ("nyiso", SATURDAY, (14 + 21) / 2),
        ("isone", SUNDAY, (7 + 14 + 21 + 24 + 28) / 5),  # 4 July counts as a Sunday
        ("isone", SATURDAY, (7 + 14 + 21 + 28 + 35) / 5),
        ("ercot-mid8of10", SUNDAY, (7 + 8 + 14 + 15 + 21 + 22 + 24 + 28) / 8),
    ],
)
def test_non_working_days(rule, day, age):
    assert mean_age(unadjusted(rule, day=day)) == pytest.approx(age)


# The day uses 10 + hour / 10 against a baseline of 10; then ten times it, then a tenth.
@pytest.mark.parametrize(
    ("rule", "gentle", "high", "low"),
    [
        ("elexon-bl01", 11.4, 100, 1),
        ("gb-dfs", 10, 10, 10),
        ("gb-dfs+additive", 11.4, 100, 1),
        ("caiso-10in10", 11.4, 12, 8),
        ("caiso-5in10", 10 + (1.3 + 1.4 + 2.2 + 2.3) / 4, 14, 7.1),
        ("caiso-weather", 11.8, 14, 7.1),
        ("pjm", 10, 10, 10),
        ("pjm-saa", 11.4, 100, 1),
        ("nyiso", 10, 10, 10),
        ("nyiso-weather", 11.35, 12, 8),
        ("isone", 11.6, 100, 1),
        ("ercot-mid8of10", 11.45, 100, 1),
        ("miso", 10, 10, 10),
        ("miso+ratio", 11.4, 12, 8),
        ("ieso", 11.4, 12, 8),
        ("aemo", 11.4, 12, 8),
        ("kpx-mid6of10", 10, 10, 10),
        ("kpx-mid6of10+additive", 11.4, 100, 1),
        ("japan-high4of5", 11.3, 100, 1),
    ],
)
def test_adjustment(rule, gentle, high, low):
    days = {"a": lambda hour: 10 + hour / 10, "b": lambda hour: 100, "c": lambda hour: 1}
    meters = pl.concat(
        readings(lambda t, kwh=kwh: kwh(t.hour) if t.day == 31 else 10, "2024-07-10", 22, meter=m)
        for m, kwh in days.items()
    )
    given = {"events": evenings(WEDNESDAY), "weather": WEATHER, "tz": "UTC", "method": rule}
    found = shedline.baseline(meters, checks=False, **given)["intervals"]["baseline_kwh"]
    assert found[::3].to_list() == pytest.approx([gentle, high, low])


@pytest.mark.parametrize("rule", ["isone", "japan-high4of5"])
def test_a_baseline_adjusted_below_zero_is_floored(rule):
    row = settled(rule, lambda age, hour: 1 if 17 <= hour < 20 else 5 if age else 0)
    assert (row["baseline_kwh"], row["adjustment"]) == (0, -5)
    assert "baseline_floored" in row["remarks"]


@pytest.mark.parametrize("rule", ["pjm", "japan-high4of5"])
@pytest.mark.parametrize(
    ("kwh", "age", "reason"), [(21, 22 / 4, "low_usage"), (22, 15 / 4, "too_low")]
)
def test_a_day_under_a_quarter_of_the_mean_is_replaced(rule, kwh, age, reason):
    # The other four use 415, and a quarter of the mean of five is 21.8 or 21.85.
    row = unadjusted(rule, lambda age, hour: kwh if age == 6 else by_age(age, hour))
    assert (mean_age(row), passed_over(row)[6]) == (pytest.approx(age), reason)


def test_nyiso_leaves_out_the_eve_of_each_event_and_days_far_below_the_peak():
    # A quarter of the peak, which fell on an event day, is 113.5.
    row = unadjusted("nyiso", lambda a, h: 454 if (a, h) == (20, 18) else 100 + a, earlier=[20])
    assert mean_age(row) == pytest.approx((23 + 26 + 28 + 29 + 30) / 5)
    reasons = passed_over(row)
    assert [reasons[age] for age in (1, 13, 14, 21, 27)] == [
        "before_event",
        "low_usage",
        "too_low",
        "before_event",
        "holiday",
    ]


def test_nyiso_leaves_event_days_and_holidays_in_at_weekends():
    row = unadjusted("nyiso", day=SATURDAY, earlier=[14], holidays=dates(*before(SATURDAY, 21)))
    assert mean_age(row) == (14 + 21) / 2


def test_pjm_takes_a_holiday_on_a_saturday_as_a_sunday():
    holidays = dates(*before(SATURDAY, 14))
    row = unadjusted("pjm", day=SATURDAY, holidays=holidays)
    assert (mean_age(row), passed_over(row, SATURDAY)[14]) == ((21 + 28) / 2, "holiday")
    assert mean_age(unadjusted("pjm", day=SUNDAY, holidays=holidays)) == (14 + 15) / 2


def test_kpx_brings_back_the_latest_days_of_low_use():
    # Of 20 working days only the nine aged 5 to 15 are normal, so age 1 comes back, and ranks last.
    row = unadjusted("kpx-mid6of10", lambda age, hour: 100 + age if 5 <= age <= 15 else age)
    assert mean_age(row) == pytest.approx((6 + 7 + 8 + 9 + 12 + 13) / 6)
    assert "topped_up" in row["remarks"]
    assert [passed_over(row)[age] for age in (1, 2)] == ["too_low", "low_usage"]
    assert max(passed_over(row)) == 28


def test_isone_keeps_veterans_day_unless_the_user_gives_holidays():
    day = WEDNESDAY.replace(month=11, day=13)
    assert passed_over(unadjusted("isone", day=day), day) == {2: "holiday"}
    assert passed_over(unadjusted("isone", day=day, holidays="NERC"), day) == {}


@pytest.mark.parametrize(("rule", "age"), [("elexon-bl01", 7.7), ("gb-dfs", (77 - 2 + 15) / 10)])
def test_whether_a_skipped_events_day_counts_is_the_rules_choice(rule, age):
    row = unadjusted(
        rule,
        events=evenings(*before(WEDNESDAY, 2, 0), event_id=["skipped", "joined"]),
        opt_ins=pl.DataFrame({"meter_id": ["a"], "event_id": ["joined"]}),
    )
    assert mean_age(row) == pytest.approx(age)


def test_weather_matching_needs_the_temperature_of_both_days():
    row = unadjusted("caiso-weather", weather=highs(WEDNESDAY, {6: None}))
    assert passed_over(row).items() >= {6: "no_temperature", 30: "unlike_weather"}.items()
    row = unadjusted("caiso-weather", weather=highs(WEDNESDAY, {0: None}))
    assert (row["status"], row["baseline_kwh"]) == ("no_weather", None)


def test_only_the_home_that_is_short_of_days_is_topped_up():
    days = [f"2024-07-{day}" for day in (22, 23, 24, 25, 26, 29, 30, 31)]
    when = evenings(*days, meter_id=[*["short"] * 7, None])
    meters = pl.concat(readings(lambda _: 1, "2024-07-20", 12, meter=m) for m in ("full", "short"))
    rows = shedline.settle(meters, events=when, tz="UTC", method="pjm", rate=2)["events"]
    last = rows.group_by("meter_id", maintain_order=True).last()
    assert ["topped_up" in (said or "") for said in last["remarks"]] == [False, True]
