"""`shedline settle`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import polars as pl

from shedline.api.steps.enrolment import read_enrolment
from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.study import choose_schemes, open_study
from shedline.engine.jobs.settling import AccountJob, pay
from shedline.engine.pooling import prepared
from shedline.options.declaration import Sources, declared
from shedline.options.settle import SETTLE, SettleOptions
from shedline.settlement import true_up
from shedline.settlement.money import Money
from shedline.settlement.outcome import Settlement
from shedline.settlement.supply_cost import supply_cost
from shedline.settlement.terms import Terms
from shedline.storage.draft import Draft, drafting
from shedline.storage.manifest import Manifest, recorded_settings, relying_on_manifest
from shedline.storage.result import Result, collect_stored
from shedline.storage.tables import TableFile


@implements(SETTLE)
def settle(meters: Sources | None = None, /, **options: Unpack[SettleOptions]) -> Result:
    """Work out what each home is owed, and why.

    Returns:
        The tables ``payments`` (per home), ``events`` (per home and event), ``intervals``,
        ``portfolio`` (per event), ``review`` (homes that may be gaming) and, where the terms call
        for them, ``capacity``, ``shares``, ``payouts`` and ``uncertainty``.
    """
    settings = resolve(SettleOptions, options, meters=meters)
    with drafting(SETTLE, settings) as draft:
        return publish_settlement(draft, settle_into(draft, settings))


def settle_into(draft: Draft, settings: SettleOptions) -> Settlement:
    """Settle, and write the large tables into a draft."""
    (scheme,) = choose_schemes([settings["method"]], settings)
    terms = replace(Terms.from_settings(settings), level=scheme.level, cost=supply_cost(settings))
    scheme = replace(scheme, intervals=scheme.intervals or terms.rule.needs_intervals)
    previous = _previous(settings, terms.money)
    study = open_study(settings, draft)
    terms.check_rates(study.conditions.schedule)
    enrolment = read_enrolment(settings, study)

    ready = prepared(scheme, study.fleet, study.conditions)
    accounts = study.fleet.map(AccountJob(ready, study.conditions, terms, draft.parts), "Settling")
    terms = replace(terms, portfolio_of=enrolment.portfolios, pledge_of=enrolment.pledges)
    settlement = pay(accounts, scheme, terms, study.conditions.schedule)

    draft.join_table("intervals", [account.intervals for account in accounts])
    events = draft.join_table("events", [account.events for account in accounts])
    payments = settlement.payments
    if previous is not None:
        payments = _trued_up(payments, events, previous, settings, terms)
    notes = (*study.notes_for([scheme]), *enrolment.notes, *settlement.tally.notes)
    return replace(settlement, payments=payments, notes=notes)


def publish_settlement(draft: Draft, settlement: Settlement) -> Result:
    """Add the other tables and the report, and move the folder into place."""
    payments, money = settlement.payments, settlement.terms.money
    money_columns = [name for name in ("payment", *true_up.MONEY_COLUMNS) if name in payments]
    draft.write_table("payments", payments.with_columns(money.as_decimal(*money_columns)))
    for name, table in {"portfolio": settlement.portfolio, **settlement.tables}.items():
        draft.write_table(name, table)
    draft.write_table("review", settlement.screening.flags)

    def report() -> str:
        from shedline.report.settlement.overview import settlement_page

        return settlement_page(settlement).render()

    draft.write_report(report)
    return draft.publish(settlement.summary, settlement.notes, settlement.details)


def _previous(settings: SettleOptions, money: Money) -> Manifest | None:
    if settings["previous"] is None:
        return None
    folder = Path(settings["previous"])
    previous = Manifest.read(folder, made_by=SETTLE.name)
    previous.check_payments(folder)
    with relying_on_manifest(folder):
        if missing := sorted({"events", "payments"} - set(previous.tables)):
            raise ValueError(f"it lists no {missing[0]} table")
        paid_in = Terms.from_settings(previous.settings).money
    true_up.check_same_money(money, paid_in, str(folder))
    return previous


def _trued_up(
    payments: pl.DataFrame,
    events: TableFile,
    previous: Manifest,
    settings: SettleOptions,
    terms: Terms,
) -> pl.DataFrame:
    where = str(settings["previous"])
    changes = true_up.changed_events(events.scan(), previous.tables["events"].scan())
    now = _terms_of(recorded_settings(SettleOptions, settings))
    before = _terms_of(previous.settings)
    return true_up.true_up(
        payments,
        collect_stored(previous.tables["payments"].scan(), where),
        collect_stored(changes, where),
        clawback=settings["clawback"],
        settings_changed=any(now.get(name) != value for name, value in before.items()),
        pooled=terms.rule.pooled,
        money=terms.money,
    )


def _terms_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are neither files, which a true-up expects to change, nor its own."""
    paths = {name for name, (_, option) in declared(SettleOptions).items() if option.path}
    return {k: v for k, v in settings.items() if k not in {*paths, "clawback", "format"}}
