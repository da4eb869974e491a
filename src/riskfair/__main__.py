"""`python -m riskfair`."""

import sys

from riskfair.cli import main

if __name__ == "__main__":
    sys.exit(main())
