"""Name all of one receiver's tracks, finding its place and clock on the way."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from positioning.arrays import groups
from positioning.identification.belief import Belief
from positioning.identification.matching import Match, match_track
from positioning.identification.search import search
from positioning.identification.sky import Sky
from positioning.identification.verdicts import FEWEST_ROWS, Verdict
from positioning.observations import UNKNOWN, Observations
from positioning.orbits import Orbits
from positioning.timescale import SECOND_NS
from positioning.tracks import Track

SKY_S = 300.0  # tracks whose middles lie within so long share one sky
SEARCH_TRACKS = 24  # settle any place, and more only cost time
SEARCH_TRAVEL_M = 15_000.0  # a moving receiver is sought afresh after going about so far
STILL_SEARCH_S = 3_600.0  # and a still one after so long, since its clock drifts
# A belief is carried on no tighter than this, so that it can follow a clock that is stepped or a rover that is carried.
CARRIED_SIGMA_M, CARRIED_SIGMA_S = 5_000.0, 0.9


def match_all(
    tracks: Sequence[Track], orbits: Orbits, guess: Belief, progress: Callable[[float], None] | None = None
) -> list[Match]:
    """Each track's match, in the tracks' order, under the best belief that the tracks around it give."""
    span_s = SEARCH_TRAVEL_M / guess.speed_mps if guess.speed_mps else STILL_SEARCH_S
    stretches = _stretches(tracks, min(span_s, STILL_SEARCH_S))
    matches: dict[int, Match] = {}
    found: tuple[int, Belief] | None = None
    for stretch in stretches:
        own = [tracks[k] for k in stretch]
        middle_ns = (own[0].middle_ns + own[-1].middle_ns) // 2
        prior = guess if found is None else carried(found[1], guess, (middle_ns - found[0]) / SECOND_NS)
        skies = Skies(orbits, prior, own)
        belief = locate(own, skies, prior)
        found = (middle_ns, belief)
        for k, track in zip(stretch, own, strict=True):
            matches[k] = match_track(track, skies.around(track), belief)
            if progress:
                progress(len(matches) / len(tracks))
    return [matches[k] for k in range(len(tracks))]


def carried(belief: Belief, guess: Belief, elapsed_s: float) -> Belief:
    """A prior for later tracks, from what earlier ones showed."""
    sigma_m = min(max(belief.sigma_m, CARRIED_SIGMA_M), guess.sigma_m)
    return replace(belief, sigma_m=sigma_m, sigma_s=max(belief.sigma_s, CARRIED_SIGMA_S)).later(elapsed_s)


class Skies:
    """The sky around each of some tracks, made when first needed."""

    def __init__(self, orbits: Orbits, belief: Belief, tracks: Sequence[Track]) -> None:
        self._orbits, self._site = orbits, belief.site
        unlabelled = [track for track in tracks if track.satellite == UNKNOWN]
        self._sharing = [[unlabelled[k] for k in stretch] for stretch in _stretches(unlabelled, SKY_S)]
        self._group = {track: k for k, sharing in enumerate(self._sharing) for track in sharing}
        self._made: dict[int, Sky] = {}

    def around(self, track: Track) -> Sky:
        if track.satellite != UNKNOWN:
            return Sky.labelled(self._orbits, track)
        if (group := self._group[track]) not in self._made:
            self._made[group] = Sky.over(self._site, self._orbits, self._sharing[group])
        return self._made[group]


def locate(tracks: Sequence[Track], skies: Skies, prior: Belief) -> Belief:
    """The place and clock on which the longest of these tracks agree."""
    longest = sorted(tracks, key=lambda track: track.first_ns - track.last_ns)[:SEARCH_TRACKS]
    usable = [track for track in longest if len(track.time_ns) >= FEWEST_ROWS]
    return search([match_track(track, skies.around(track), prior) for track in usable], prior)


def with_labels(observations: Observations, verdicts: Sequence[Verdict], *, keep_given: bool) -> Observations:
    """Every row, labelled as its track was. Labels that came with them but were disproved stay only if `keep_given`."""
    satellite = observations.satellite.copy()
    for verdict in verdicts:
        satellite[verdict.track.rows] = verdict.satellite or verdict.track.satellite * keep_given
    return replace(observations, satellite=satellite)


def _stretches(tracks: Sequence[Track], span_s: float) -> list[list[int]]:
    """The tracks' numbers, in equal spans of time no longer than `span_s`."""
    if not tracks:
        return []
    middle_s = np.array([track.middle_ns - tracks[0].middle_ns for track in tracks]) / SECOND_NS
    whole_s = float(np.ptp(middle_s)) + 1
    return [rows.tolist() for rows in groups((middle_s - middle_s.min()) // (whole_s / np.ceil(whole_s / span_s)))]
