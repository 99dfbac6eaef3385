"""`python -m tariffc.cli`."""

from tariffc.cli import main

if __name__ == "__main__":
    main()
