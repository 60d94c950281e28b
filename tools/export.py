"""The same as `python -m simulator export`."""

import sys

from simulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["export", *sys.argv[1:]]))
