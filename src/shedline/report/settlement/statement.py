"""One home's statement: the sum that leads to its payment, and the days behind each baseline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import polars as pl

from shedline.baselines.adjustment import Adjustment
from shedline.domain.errors import InputError
from shedline.domain.notes import counted
from shedline.domain.wording import number
from shedline.report.faults import fault_runs
from shedline.report.page import Block, Bullets, Chart, Figure, Fold, Page, Section, Table
from shedline.report.plots import baseline_and_actual, falling_uncertainty
from shedline.report.settlement.statement_event import event_blocks
from shedline.report.terms import adjustment_rule, netting_blocks, payment_rules, rate_in_money
from shedline.settlement.terms import Terms
from shedline.settlement.true_up import REASONS
from shedline.storage.manifest import Manifest

_EVENTS_CHARTED = 60
_FATES = {
    None: "It is not paid until it has been reviewed, or better readings arrive.",
    "pay": "It was reviewed, and it counts.",
    "refuse": "It was reviewed, and it is not paid.",
}
_LIMITS = {"payment_cap": "Held to the cap", "minimum_payment": "Below the minimum payment"}


@dataclass(frozen=True, eq=False)
class Statement:
    """A stored settlement, and one home's rows of each of its tables."""

    manifest: Manifest
    rows: Mapping[str, pl.DataFrame]

    @cached_property
    def terms(self) -> Terms:
        return Terms.from_settings(self.manifest.settings)

    @cached_property
    def payment(self) -> dict[str, Any]:
        return self.rows["payments"].row(0, named=True)

    @cached_property
    def events(self) -> pl.DataFrame:
        """Its events, each with its amount, which under profit sharing is in a table apart."""
        events, shares = self.rows["events"], self.rows.get("shares")
        return (
            events
            if shares is None
            else events.update(shares.select("event_id", "amount"), on="event_id")
        )

    def page(self) -> Page:
        """The statement."""
        payment = self.payment
        energy = {
            "Your baseline": "baseline_kwh",
            "You used": "actual_kwh",
            "Credited": "credited_kwh",
        }
        return Page(
            title=f"Statement for {payment['meter_id']}",
            subtitle=f"Times are local to {self.manifest.details['tz']}.",
            lead=self._lead(),
            figures=[
                Figure("Payment", self.terms.money.text(payment["payment"])),
                *(
                    Figure(title, f"{number(payment[name], 2)} kWh")
                    for title, name in energy.items()
                    if payment[name] is not None
                ),
            ],
            sections=[self._sum(), self._doubts(), self._rules(), self._each_event()],
            notes=[note for note in self.manifest.notes if note.name.startswith("rule_")],
        )

    def _lead(self) -> str:
        payment, as_money = self.payment, self.terms.money.text
        unsettled, held = payment["events"] - payment["events_settled"], payment.get("held_amount")
        sentences = [
            f"You {'are charged' if payment['payment'] < 0 else 'earned'} "
            f"{as_money(abs(payment['payment']))} in "
            f"{counted(payment['events_settled'], 'settled event')}.",
            unsettled and f"{counted(unsettled, 'event')} could not be settled.",
            held and f"A further {as_money(held)} is held until it is due.",
            self._true_up(),
            "Your baseline is an estimate of what you would have used had there been no event.",
        ]
        return " ".join(filter(None, sentences))

    def _sum(self) -> Section:
        events, capacity = self.events, self.rows.get("capacity")
        exact = partial(self.terms.money.text, decimals=self.terms.money.decimals + 2)
        energy = ("baseline_kwh", "actual_kwh", "reduction_kwh", "credited_kwh")
        formats: dict[str, Callable[[Any], str]] = {
            **dict.fromkeys(energy, partial(number, decimals=3)),
            "rate": partial(rate_in_money, self.terms),
            "amount": exact,
            "status": lambda status: "" if status == "ok" else status.replace("_", " "),
        }
        turn_up = (events["direction"] == "up").any()
        chart = baseline_and_actual(events.filter(status="ok"), "Energy in the event (kWh)")
        return Section(
            "How your payment adds up",
            [
                Chart(chart, "Your baseline against your use in each settled event.")
                if self.payment["events_settled"]
                else None,
                Table(
                    events.select(
                        "start", *["direction"] * turn_up, *energy, "rate", "amount", "status"
                    ),
                    headings={"start": "Event", "actual_kwh": "Used kWh", "status": "Not settled"},
                    formats=formats,
                    most_rows=events.height,
                )
                if events.height
                else "You were in no event.",
                "An event marked up rewards using more, so its reduction is use above the baseline."
                if turn_up
                else None,
                None
                if capacity is None or capacity.is_empty()
                else Table(capacity.drop("meter_id"), "Your pledge", formats={"amount": exact}),
                Table(
                    pl.DataFrame(
                        self._lines(), {"the_sum": pl.String, "amount": pl.Float64}, orient="row"
                    ),
                    formats={"amount": exact},
                ),
                *self._netting(),
            ],
        )

    def _lines(self) -> list[tuple[str, float]]:
        """Steps from the events' amounts to the payment, each added to those before."""
        payment = self.payment
        events, energy = float(self.events["amount"].sum()), payment["energy_amount"] or 0.0
        capacity = payment.get("capacity_amount") or 0.0
        steps = {
            f"{self.terms.netting.capitalize()} netting": energy - events,
            "Capacity payment": capacity,
            _LIMITS.get(payment["limit"], "Rounding"): payment["payment"] - energy - capacity,
        }
        changes = [(label, amount) for label, amount in steps.items() if abs(amount) > 1e-8]
        return [("The events' amounts", events), *changes, ("Your payment", payment["payment"])]

    def _netting(self) -> list[Block]:
        if (own := self.terms.rule.explain_home(self.rows, self.terms)) is None:
            return []
        blocks = netting_blocks(own)
        if "uncertainty" in self.rows:
            caption = "Your uncertainty, and your baseline's error over as many ordinary days."
            blocks.append(Chart(falling_uncertainty(self.rows["uncertainty"]), caption))
        return [Fold(own.title, blocks, folded=False)] if own.title else blocks

    def _true_up(self) -> str | None:
        payment, as_money = self.payment, self.terms.money.text
        if "true_up" not in payment:
            return None
        reasons = "; ".join(REASONS.get(name, name) for name in (payment["reason"] or "").split())
        verb = "charged" if payment["true_up"] < 0 else "due"
        sentences = [
            f"You were already paid {as_money(payment['previously_paid'])}, so "
            f"{as_money(abs(payment['true_up']))} is {verb} now.",
            reasons and f"Why this account differs: {reasons}.",
            payment["carried_forward"]
            and f"An overpayment of {as_money(payment['carried_forward'])} "
            "is carried forward against later payments.",
            payment["forgiven"]
            and f"An overpayment of {as_money(payment['forgiven'])} is forgiven.",
        ]
        return " ".join(filter(None, sentences))

    def _doubts(self) -> Section | None:
        """What was held or left out, and why."""
        review, faults = self.rows.get("review"), self.rows.get("faults")
        blocks: list[Block] = []
        if review is not None and "decision" in review:
            held = review.drop_nulls("event_id").sort("start")["start", "explanation", "decision"]
            sentences = [
                f"The event of {start:%a %d %b %Y, %H:%M} was held because {why}. "
                + _FATES[decision]
                for start, why, decision in held.rows()
            ]
            blocks += [Bullets(sentences)] if sentences else []
        if faults is not None and faults.height:
            estimates = (
                self.manifest.details.get("estimates") or self.manifest.settings["estimates"]
            )
            blocks += [
                "These readings could not be trusted. Your baselines treat them as missing"
                + ("." if estimates == "exclude" else ", unless they are only estimates."),
                fault_runs(faults.drop("meter_id"), "Your readings that failed a check", 100),
            ]
        return Section("What could not be trusted", blocks) if blocks else None

    def _rules(self) -> Section:
        details = self.manifest.details
        adjustment = Adjustment(**details["adjustment"]) if details["adjustment"] else None
        baseline = f"Your baseline ({self.manifest.summary['method']}): {details['description']}"
        rules = [baseline, adjustment_rule(adjustment), *payment_rules(self.terms)]
        return Section("The rules", [Bullets(rules)])

    def _each_event(self) -> Section | None:
        events = self.rows["events"].rows(named=True)
        intervals = self.rows["intervals"].partition_by("event_id", as_dict=True)
        if lost := next((e["event_id"] for e in events if (e["event_id"],) not in intervals), None):
            where = str(self.manifest.tables["intervals"].path)
            cure = "Restore it, or run the command again"
            raise InputError(f"the table has lost the rows of event {lost!r}", where, cure)
        blocks = [
            event_blocks(
                event,
                intervals[event["event_id"],],
                self.manifest.details,
                charted=age < _EVENTS_CHARTED,
                folded=age > 0,
            )
            for age, event in enumerate(reversed(events))
        ]
        return Section("Each event, the latest first", blocks) if blocks else None
