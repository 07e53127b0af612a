"""Finds the entries to states that people can come back to, which depend on earlier exits."""

from collections.abc import Mapping

import numpy as np

from qalyst_engine.model_types.markov.convolution.series import Profiles, carried_over
from qalyst_engine.model_types.markov.convolution.stays import Entries, Stay

_DIRECT_ROWS = 64


def entries_in_loop(stays: Mapping[int, Stay], from_outside: Entries) -> Entries:
    """All entries to these states, from those who come from elsewhere: (states, samples, rows).

    The rows are halved, again and again. A first half is solved, what it adds to the second half
    is found by one transform, and then the second half is solved. Short spans are summed directly.
    """
    entries, astray = from_outside.values.copy(), from_outside.astray.copy()
    places = {state: at for at, state in enumerate(stays)}
    _, samples, rows = entries.shape
    moves = [
        (places[origin], places[to], stay, term)
        for origin, stay in stays.items()
        for to, terms in stay.exits.items()
        if to in stays
        for term in terms
    ]
    if not moves:
        return from_outside
    origins, targets = np.array([move[:2] for move in moves]).T
    decay, chances = np.ones((2, len(moves), samples, rows - 1))
    profiles = Profiles(np.zeros((len(moves), samples, rows)))
    for at, (_, _, stay, term) in enumerate(moves):
        profile = stay.profile(term.by_position)
        profiles.values[at, :, : profile.shape[1]] = profile
        chances[at] = term.by_cycle
        decay[at] = 1 if stay.decay is None else stay.decay
    backwards = profiles.values[..., :_DIRECT_ROWS][..., ::-1].copy()
    from_earlier = np.zeros((len(moves), samples, rows))

    def solve(start: int, stop: int) -> None:
        if stop - start > _DIRECT_ROWS:
            middle = (start + stop) // 2
            solve(start, middle)
            later, error = carried_over(
                entries[origins, :, start:middle], profiles, decay[..., start : stop - 1]
            )
            from_earlier[..., middle:stop] += later
            np.add.at(astray, targets, error * abs(chances[..., middle:stop]).sum(-1)[..., None])
            solve(middle, stop)
            return
        recent = np.empty((len(moves), samples, stop - start))
        for count, row in enumerate(range(start, min(stop, rows - 1)), start=1):
            recent[..., count - 1] = entries[origins, :, row]
            present = np.einsum("mbk,mbk->mb", recent[..., :count], backwards[..., -count:])
            flows = (present + from_earlier[..., row]) * chances[..., row]
            np.add.at(entries[..., row + 1], targets, flows)
            recent[..., :count] *= decay[..., row, None]

    solve(0, rows)
    # People who should not be there go round about as often as the others do.
    arrivals = from_outside.values.sum(axis=(0, 2))
    visits = entries.sum(axis=(0, 2)) / np.where(arrivals > 0, arrivals, 1)
    going_round = astray.sum(axis=0) * np.maximum(visits, 1)[:, None]
    for stay in stays.values():
        for to in sorted(stay.exits.keys() & stays.keys()):
            astray[places[to]] += going_round * stay.shares[to]
    return Entries(np.maximum(entries, 0), astray)
