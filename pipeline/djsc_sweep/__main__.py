"""This module makes `python -m djsc_sweep` do the same as the `djsc-sweep` command."""

from .cli import main

main()
