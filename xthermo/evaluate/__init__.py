"""The labelled layer: units in, labels aligned, engines run, a Dataset out."""
