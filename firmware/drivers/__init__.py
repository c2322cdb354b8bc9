"""Drivers for the chips around a real board. They are handed their pins and buses."""
