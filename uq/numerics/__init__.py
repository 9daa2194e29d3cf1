"""Kernels, grids, quadrature and distributions. Nothing here knows about populations."""
