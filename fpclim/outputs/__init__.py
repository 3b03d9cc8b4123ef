"""What a run writes: rasters, vectors, tables, figures and the report."""
