"""Many stocks at once."""

from uq.study.batch.running import assess_many

__all__ = ["assess_many"]
