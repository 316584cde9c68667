"""`python -m flows` is the `mgmodel` command."""

from flows.cli.main import main

if __name__ == "__main__":
    main()
