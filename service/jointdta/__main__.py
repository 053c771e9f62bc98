"""`python -m jointdta` is the `jointdta` command."""

import sys

from jointdta.cli import main

if __name__ == "__main__":
    sys.exit(main())
