"""The same as `python -m simulator summary`."""

import sys

from simulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["summary", *sys.argv[1:]]))
