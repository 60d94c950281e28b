"""The same as `python -m simulator plot`."""

import sys

from simulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["plot", *sys.argv[1:]]))
