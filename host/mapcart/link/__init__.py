"""The host's end of the serial link, and the layouts of what crosses it."""
