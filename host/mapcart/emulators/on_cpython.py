"""The process of a virtual cart that has no MicroPython."""

import importlib
import sys

from mapcart import cpython_kernels
from mapcart.build import tree

if __name__ == "__main__":
    cpython_kernels.install()
    sys.path.insert(0, str(tree.folder("firmware")))
    board = importlib.import_module("boards.cpython").CPythonBoard(*sys.argv[1:])
    importlib.import_module("cart").Cart(board).run()
