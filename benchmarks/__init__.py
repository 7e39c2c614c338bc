"""Measurements of speed, memory and robustness. Run each from the top of a checkout: python -m benchmarks.speed"""
