"""Run fleetmc from a checkout: `python simulate.py --help`."""

from fleetmc.cli import main

if __name__ == "__main__":
    main()
