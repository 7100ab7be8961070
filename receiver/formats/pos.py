"""Fixes as an RTKLIB solution file."""

from collections.abc import Iterator

import numpy as np

from positioning.solution import Fixes
from receiver.formats.quality import differential

DIFFERENTIAL, SINGLE = 4, 5
# RTKLIB takes the time scale, the kind of coordinates and the separator from the last comment.
HEAD = (
    "% program   : leofix\n"
    "% (lat/lon/height=WGS84/ellipsoidal,Q=4:with a base,5:without a fresh base,ns=# of satellites)\n"
    "%  UTC                   latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
)


def pos_lines(fixes: Fixes) -> Iterator[str]:
    times = np.datetime_as_string(((fixes.time_ns + 500_000) // 1_000_000).astype("datetime64[ms]"))
    terms_m2 = np.nan_to_num(fixes.covariance_neu_m2[:, [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]])
    roots_m = np.sign(terms_m2) * np.sqrt(np.abs(terms_m2))
    quality, age_s = np.where(differential(fixes), DIFFERENTIAL, SINGLE), np.nan_to_num(fixes.base_age_s, posinf=0)
    yield HEAD
    for k, time in enumerate(times):
        yield (
            f"{time.replace('-', '/').replace('T', ' ')} {fixes.lat_deg[k]:14.9f} {fixes.lon_deg[k]:14.9f} "
            f"{fixes.height_m[k]:10.4f} {quality[k]:3d} {fixes.satellites[k]:3d} "
            f"{' '.join(f'{root:8.4f}' for root in roots_m[k])} {age_s[k]:6.2f}    0.0\n"
        )
