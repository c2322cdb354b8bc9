"""One module for each kind of board, and the drivers that they share."""
