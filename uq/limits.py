"""Limits on the size of a job: far above real use, so that a slip fails at once."""

from uq.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_R_BYTES = 30_000_000
MAX_LABELS = 500
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_TABLE_CELLS = 15_000_000
MAX_VIABILITY_YEARS = 1_000
MAX_STEPS = 5_000
MAX_ROWS_OF_STOCK = 10 * MAX_STEPS
MAX_DRAWS = 2_000_000
MAX_GRID_NODES = 200_000
MAX_PATH_STEPS = 10_000_000
MAX_REVIEWS = 20_000
MAX_PROJECTED_YEARS = 100
MAX_CATCH_OPTIONS = 200
MAX_BACKTEST_YEARS = 200
MAX_ORIGINS = 200
MAX_LOOP_YEARS = 200
MAX_REPLICATES = 100_000
MAX_PROCEDURES = 50
MAX_RUNS = 60
MAX_RESULT_CELLS = 250_000_000


def require_within(what: str, count: float, limit: int, fix: str) -> None:
    """Refuse `count` of `what` when it is past `limit`; `fix` is a sentence."""
    if count > limit:
        raise InputError(f"{what} is {count:,.0f}, past the limit of {limit:,}. {fix}")
