"""What the grid solvers need for a stock with an anomaly, whose state is (ln X, a)."""
