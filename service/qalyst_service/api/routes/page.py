"""The web page, which uses only the public API."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

WEB_FOLDER = Path(__file__).parents[2] / "web"

# Some systems register another type, under which a browser refuses to run a module.
mimetypes.add_type("text/javascript", ".js")

router = APIRouter(include_in_schema=False)


@router.get("/")
async def get_page() -> FileResponse:
    return FileResponse(WEB_FOLDER / "index.html")
