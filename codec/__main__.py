"""`python -m mottle`."""

from mottle.cli.main import program

if __name__ == "__main__":
    raise SystemExit(program())
