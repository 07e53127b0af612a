"""The `samples` CSV, which `read_upload` reads back to the same numbers."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from pydantic_core import to_json

from qalyst_engine.records import Floats, Ints

_CELLS_A_PIECE = 20_000


class SampleRows(Protocol):
    """Some samples: a whole PSA, or one chunk of it."""

    @property
    def numbers(self) -> Ints: ...
    @property
    def costs(self) -> Floats: ...
    @property
    def effects(self) -> Floats: ...
    @property
    def parameters(self) -> Mapping[str, Floats]: ...


def samples_csv(
    strategies: Sequence[str], chunks: Iterable[SampleRows], *, scrambles: int | None = None
) -> Iterator[bytes]:
    """Stream samples as UTF-8, each number in the fewest digits that give it back exactly.

    Under Sobol sampling a last column names each sample's scramble, on which standard errors rest.
    """
    parameters = None
    for chunk in chunks:
        if parameters is None:
            parameters = list(chunk.parameters)
            yield _header(strategies, parameters, scrambles)
        columns = [chunk.numbers, *chunk.costs.T, *chunk.effects.T]
        columns += [chunk.parameters[name] for name in parameters]
        if scrambles:
            columns.append((chunk.numbers - 1) % scrambles + 1)
        rows = max(_CELLS_A_PIECE // len(columns), 16)
        for start in range(0, len(chunk.numbers), rows):
            cells = [column[start : start + rows].tolist() for column in columns]
            # Rows of numbers in JSON are CSV but for the brackets, and five times as quick as repr.
            yield to_json(list(zip(*cells, strict=True)))[2:-2].replace(b"],[", b"\n") + b"\n"


def _header(strategies: Sequence[str], parameters: Sequence[str], scrambles: int | None) -> bytes:
    # The prefixes also keep a spreadsheet from running a name such as =1+1.
    names = ["sample", *(f"{kind}:{name}" for kind in ("cost", "effect") for name in strategies)]
    names += [f"param:{name}" for name in parameters]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow([*names, "scramble"] if scrambles else names)
    return text.getvalue().encode()
