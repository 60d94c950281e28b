"""The same as `python -m simulator report`."""

import sys

from simulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["report", *sys.argv[1:]]))
