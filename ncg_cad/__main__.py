"""Run the `ncg` command as `python -m ncg_cad`."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="ncg")
