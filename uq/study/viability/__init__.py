"""Population viability: the trend, the risk of quasi-extinction and the Red List criteria."""
