"""The polar accumulator, its dask graph, and the step from polar cells onto a map."""
