"""Measures the figures of docs/figures.md, one module each: python -m validation.NAME."""
