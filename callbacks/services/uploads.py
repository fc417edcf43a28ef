"""Files that a user dropped. They stay in memory, and only for this request."""

import base64
from typing import Any

from flask import abort

from callbacks.services import user_models
from solvers.formats import SeveralModelsError


def answer_to(body: object) -> dict[str, Any]:
    """The model's text, with its problem if it has one; or the models to choose from."""
    match body:
        case {"files": list(files), "entry": str(entry), "text": str(begun)}:
            try:
                upload = user_models.uploaded(list(map(_decoded, files)), entry, begun)
            except SeveralModelsError as error:
                return {"choices": error.paths}
            return {"text": upload.text, "entry": upload.entry, "problem": upload.problem}
    abort(400, "Send a JSON object of files, entry and text.")


def _decoded(file: object) -> tuple[str, bytes]:
    match file:
        case [str(path), str(content)]:
            try:
                return path, base64.b64decode(content, validate=True)
            except ValueError:
                pass
    abort(400, "Send each file as its path and its bytes in base64.")
