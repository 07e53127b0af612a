"""Reading a request's body within its limit, and splitting a form into its parts."""

import asyncio
import io
import math
import re
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing
from typing import Annotated, cast

from fastapi import Depends, HTTPException, Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from qalyst_engine.errors import InputError, pointer, quoted
from qalyst_service.api.problems import BusyError
from qalyst_service.api.state import ThisService

SMALL_BODY_BYTES = 256 * 2**10
_SILENCE_SECONDS = 60
_MOST_PARTS = 16
_FORM_OR_FILE_NAME = re.compile(rb"--|[^{\n]{1,500}\.(json|xlsx)\Z")


def _reader(limit: str) -> Callable[..., AsyncIterator[bytes]]:
    async def read(request: Request, service: ThisService) -> AsyncIterator[bytes]:
        settings = service.settings
        settings.require(limit, int(request.headers.get("content-length", 0)), "bytes in the body")
        body, held = io.BytesIO(), 0
        try:
            async with aclosing(request.stream()) as pieces:
                # A chunked body states no length, so the count is checked as it grows.
                while piece := await _next_piece(pieces):
                    settings.require(limit, body.tell() + len(piece), "bytes in the body so far")
                    if body.tell() > SMALL_BODY_BYTES:  # Small bodies always find room.
                        if len(piece) > service.room:
                            raise BusyError("Other large requests are in hand. Try again shortly.")
                        service.room -= len(piece)
                        held += len(piece)
                    body.write(piece)
            yield body.getvalue()
        finally:
            service.room += held

    return read


async def _next_piece(pieces: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(_SILENCE_SECONDS):
            return await anext(pieces, b"")
    except TimeoutError:
        raise HTTPException(
            408, f"Nothing arrived for {_SILENCE_SECONDS} seconds. Send the request again."
        ) from None


async def _document(body: Annotated[bytes, Depends(_reader("max_body_bytes"))]) -> bytes:
    if _FORM_OR_FILE_NAME.match(body):
        raise InputError.at(
            "",
            "This is a form or a file's name. Send the JSON itself, "
            "as curl --data-binary @model.json does (mind the @).",
            "bad_file",
        )
    return body


JsonBody = Annotated[bytes, Depends(_document)]
"""Unparsed, whatever its content type: parsing is work for a side process."""
UploadBody = Annotated[bytes, Depends(_reader("max_upload_bytes"))]


def form_parts(
    body: bytes, content_type: str, file_names: dict[str, str] | None = None
) -> dict[str, bytes] | None:
    """The parts of a multipart form by name, or None if the body is not one.

    The name of each part's file, if it has one, is put in `file_names`.
    """
    kind, options = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        return None
    parts: dict[str, bytes] = {}
    ends = []

    def keep(part: Field | File) -> None:
        name = (part.field_name or b"").decode(errors="replace")
        if name in parts:
            raise InputError.at(
                pointer(name),
                f"The part {quoted(name)} was sent twice. Send one.",
                "repeated",
                name,
            )
        if len(parts) == _MOST_PARTS:
            raise InputError.at(
                "", f"The form has over {_MOST_PARTS} parts. Send only the tables.", "limit"
            )
        if isinstance(part, File):
            parts[name] = cast(io.BytesIO, part.file_object).getvalue()
            if file_names is not None and part.file_name:
                file_names[name] = part.file_name.decode(errors="replace")
        else:
            parts[name] = part.value or b""

    try:
        parser = FormParser(
            "multipart/form-data",
            on_field=keep,
            on_file=keep,
            on_end=lambda: ends.append(True),
            boundary=options.get(b"boundary"),
            config={"MAX_MEMORY_FILE_SIZE": math.inf},
        )
        parser.write(body)
        parser.finalize()
    except FormParserError as error:
        raise InputError.at(
            "",
            f"The multipart form cannot be read ({quoted(str(error))}). "
            "Let the client write the form and its Content-Type, as curl -F file=@psa.csv does.",
            "bad_file",
        ) from None
    if not ends:
        raise InputError.at("", "The multipart form is cut short. Send it again.", "bad_file")
    return parts
