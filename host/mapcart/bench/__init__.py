"""Measures speed and memory, on the emulated Cortex-M4 and on the host."""
