"""Columns that count animals, pairs or nests: in a whole population, or site by site."""

from uq.series.columns.candidates import Meanings, surest, unclear, with_role
from uq.series.columns.catches import parts_of
from uq.series.columns.choices import Column
from uq.series.words.meanings import QUALIFIED, VAGUE, is_abundance, is_total, names_counts
from uq.series.words.vocabulary import WAYS_TO_COUNT, words


def abundance_as_count(free: Meanings) -> list[Column]:
    """Where nothing is caught, "abundance" is the population itself and not an index of it."""
    indices = with_role(free, "index")
    is_alone = not with_role(free, "biomass", "spawners", "effort")
    return indices if is_alone and all(is_abundance(c.header) for c in indices) else []


def find_counts(free: Meanings, catches: list[Column]) -> list[Column]:
    """The one count of the population, or one for each site; none where that is in doubt."""
    counts = surest(free, "count")
    is_counted = bool(counts) or any(names_counts(column.table.names) for column in free)
    totals = [column for column in unclear(free) if is_total(column.header)]
    if (
        is_counted
        and not catches
        and len(totals) == 1
        and (not counts or parts_of(totals[0], free))
    ):
        return totals
    if not counts:
        return [column for column in unclear(free) if names_counts(column.table.names)]
    rank = free[counts[0]].rank
    # Beside a fishery's catch, "n" or "number" is as likely to be that of the samples.
    is_fishery = any("harvest" not in words(catch.header) for catch in catches)
    if rank == VAGUE and is_fishery:
        return []
    are_methods = any(WAYS_TO_COUNT & set(words(column.header)) for column in counts)
    are_sites = (rank == QUALIFIED and not are_methods) or len(
        {(c.table.source, c.header) for c in counts}
    ) == 1
    return counts if are_sites else []
