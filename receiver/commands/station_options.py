"""The option that names a station file."""

from pathlib import Path
from typing import Annotated

import typer

StationPath = Annotated[
    Path | None, typer.Option("--station", metavar="FILE", help="A TOML file of settings. Options override it.")
]
