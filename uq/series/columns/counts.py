"""Columns that count animals, pairs or nests: in a whole population, or site by site."""

from uq.series.columns.candidates import Meanings, surest, unclear, with_role
from uq.series.columns.choices import Column
from uq.series.words.meanings import QUALIFIED, VAGUE, is_abundance, names_counts
from uq.series.words.vocabulary import words


def abundance_as_count(free: Meanings) -> list[Column]:
    """Where nothing is caught, "abundance" is the population itself and not an index of it."""
    indices = with_role(free, "index")
    is_alone = not with_role(free, "biomass", "spawners", "effort")
    return indices if is_alone and all(is_abundance(c.header) for c in indices) else []


def find_counts(free: Meanings, catches: list[Column]) -> list[Column]:
    """The one count of the population, or one for each site; none where that is in doubt."""
    counts = surest(free, "count")
    if not counts:
        return [column for column in unclear(free) if names_counts(column.table.names)]
    rank = free[counts[0]].rank
    # Beside a fishery's catch, "n" or "number" is as likely to be that of the samples.
    is_fishery = any("harvest" not in words(catch.header) for catch in catches)
    if rank == VAGUE and is_fishery:
        return []
    return counts if len(counts) == 1 or rank == QUALIFIED else []
