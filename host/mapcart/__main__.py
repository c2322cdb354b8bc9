import sys

from mapcart.cli import main

sys.exit(main())
