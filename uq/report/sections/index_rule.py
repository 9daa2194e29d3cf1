"""The working of the index rule, where it stands in for a fit that is not accepted."""

import pandas as pd

from uq.harvest import IndexAdvice
from uq.numerics.arrays import Floats
from uq.report.formats import amount, number
from uq.report.page import Section, Table


def index_rule_section(rule: IndexAdvice, advised: float, unit: str) -> Section:
    """Each part of the product, as an advice sheet lists them. `advised` may be held lower."""

    def catch(value: Floats) -> str:
        return amount(number(float(value)), unit)

    rows = {
        f"A: {rule.start}": catch(rule.last_advice),
        "r: the last two index values over the three before": f"{rule.trend:.2f}",
        "b: the last value over 1.4 times the lowest, at most 1": f"{rule.safeguard:.2f}",
        "A × r × b × 0.5": catch(rule.uncapped),
    }
    if rule.capped:
        rows["Held between 30% below A and 20% above it"] = catch(rule.catch)
    if advised != rule.catch:
        rows["Held to the limit on a rise over the recent catch"] = catch(advised)
    caption = "The ICES rb rule, which uses no model. Several indices are first combined into one."
    table = pd.DataFrame(rows.items(), columns=["Step", "Value"])
    return Section("How the advice was found", [Table(table, caption)])
