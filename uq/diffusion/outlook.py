"""A forecast year by year, and the ICES measures of its risk."""

from dataclasses import dataclass

from uq.display import Displayed
from uq.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Displayed):
    """A forecast year by year. Arrays are (draws, years), with no draws axis if there are none.

    years: the end of each year, counted from now. The last is cut short at the horizon.
    risk: the probability of being below the level at that time.
    catch: the expected catch during the year.
    size: the expected size at its end.
    """

    years: Array
    risk: Array
    catch: Array
    size: Array

    @property
    def annual_risk(self) -> Array:
        """Each year's risk, averaged over the draws."""
        return self.risk.reshape(-1, len(self.years)).mean(axis=0)

    @property
    def mean_risk(self) -> float:
        """The annual risk averaged over the years: ICES's Prob1."""
        return float(self.annual_risk.mean())

    @property
    def worst_risk(self) -> float:
        """The largest annual risk: ICES's Prob3, which its 5% standard applies to."""
        return float(self.annual_risk.max())

    @property
    def worst_year(self) -> float:
        """The year of the largest annual risk, counted from now."""
        return float(self.years[self.annual_risk.argmax()])

    def __repr__(self) -> str:
        risks = f"mean_risk={self.mean_risk:.3g}, worst_risk={self.worst_risk:.3g}"
        return f"Outlook({self.years[-1]:g} years, {risks})"
