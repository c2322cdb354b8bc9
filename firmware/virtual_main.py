"""The virtual cart's entry on MicroPython's unix port.

virtual_main.py run IMAGE ELECTRODES CART_ID BUILD
virtual_main.py format IMAGE
"""

import gc
import sys

if sys.argv[1] == "format":
    from boards.image import make_file_system

    make_file_system(sys.argv[2])
else:
    # Collecting often while compiling keeps the code low in the heap, and the rest in one piece.
    gc.threshold(4096)  # type: ignore[attr-defined, unused-ignore]
    from boards.unix import UnixBoard
    from cart import Cart

    gc.threshold(-1)  # type: ignore[attr-defined, unused-ignore]
    gc.collect()
    Cart(UnixBoard(*sys.argv[2:])).run()
