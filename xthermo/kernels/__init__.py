"""Compiled loops over plain SI arrays. Nothing here knows of xarray, pint or the names of materials."""
