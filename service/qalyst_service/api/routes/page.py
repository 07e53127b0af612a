"""The web page, which uses only the public API."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

WEB_FOLDER = Path(__file__).parents[2] / "web"

router = APIRouter(include_in_schema=False)


@router.get("/")
async def get_page() -> FileResponse:
    return FileResponse(WEB_FOLDER / "index.html")
