"""When the stock first reaches a level."""
