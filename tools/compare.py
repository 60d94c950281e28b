"""The same as `python -m simulator compare`."""

import sys

from simulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["compare", *sys.argv[1:]]))
