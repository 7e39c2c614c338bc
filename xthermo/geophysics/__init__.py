"""Reference Earths, isentropes, inversion for temperature, anelasticity and tomography models."""
