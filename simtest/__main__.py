"""`python -m simtest`."""

from simtest.cli.main import main

if __name__ == "__main__":
    main()
