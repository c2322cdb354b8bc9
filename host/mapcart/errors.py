"""The errors that mapcart raises on purpose."""


class MapcartError(Exception):
    """A refused input or a failed operation. Its message is one line that names the cause."""
