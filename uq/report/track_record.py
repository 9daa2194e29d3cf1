"""How the default model fared on real stocks. docs/benchmarks.md gives the method."""

TESTED_YEARS = 20
