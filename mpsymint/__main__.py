"""The entry point of `python -m mpsymint`, which does the same as the `mpsymint` command."""

import sys

from mpsymint.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
