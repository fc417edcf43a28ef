"""The types of the files that we serve.

Flask and Dash ask the system, and Windows' registry may call a script text/plain. A browser that is
told `nosniff` then refuses to run it.
"""

from pathlib import PurePosixPath

from flask import Response, request

_FOLDERS = ("/assets/", "/_dash-component-suites/")
TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".map": "application/json",
    ".mjs": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
    ".woff2": "font/woff2",
}


def set_type(response: Response) -> Response:
    """Set a static file's media type from its ending."""
    if request.path.startswith(_FOLDERS) and response.status_code in (200, 206, 304):
        ending = PurePosixPath(request.path).suffix
        response.mimetype = TYPES.get(ending, "application/octet-stream")
    return response
