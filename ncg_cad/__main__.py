"""`python -m ncg_cad` is `ncg`."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="ncg")
