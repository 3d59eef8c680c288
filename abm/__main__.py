"""`python -m abm`, the same as the `abm` command."""

from abm.cli.main import main

if __name__ == "__main__":
    main()
