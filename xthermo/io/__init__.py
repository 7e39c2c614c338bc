"""Files: NetCDF results, tables of points, and the formats of other programs."""
