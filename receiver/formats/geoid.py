"""Sea level: where GPX, KML and NMEA count their heights from, while leofix counts from the WGS84 ellipsoid.

`egm96.npz` holds the EGM96 geoid (NGA and NASA, public domain): every second node of its quarter-degree grid, in
decimetres, from 90 S and 180 W. Between nodes it departs from the full grid by 0.1 m RMS.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from positioning.arrays import Floats

NODES_PER_DEGREE = 2


def sea_level_m(lat_deg: Floats | float, lon_deg: Floats | float) -> Floats:
    """The height of mean sea level above the ellipsoid."""
    grid_dm = _grid_dm()
    row, column = (np.asarray(lat_deg) + 90) * NODES_PER_DEGREE, (np.asarray(lon_deg) + 180) % 360 * NODES_PER_DEGREE
    i, j = np.minimum(row.astype(int), len(grid_dm) - 2), np.minimum(column.astype(int), grid_dm.shape[1] - 2)
    north, east = row - i, column - j
    south_dm, north_dm = (grid_dm[k, j] * (1 - east) + grid_dm[k, j + 1] * east for k in (i, i + 1))
    return (south_dm * (1 - north) + north_dm * north) / 10


@cache
def _grid_dm() -> np.ndarray:
    with files("receiver.formats").joinpath("egm96.npz").open("rb") as stream:
        return np.load(stream)["undulation_dm"]
