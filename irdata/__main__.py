"""`python -m irdata` is the `irdata` command."""

import sys

from irdata.cli import main

if __name__ == "__main__":
    sys.exit(main())
