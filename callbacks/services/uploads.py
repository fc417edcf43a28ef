"""Files that a user dropped. They stay in memory, and only for this request."""

import base64
from contextlib import suppress
from typing import Any

from flask import abort

from callbacks.services import user_models
from solvers.formats import SeveralModelsError


def answer_to(body: object) -> dict[str, Any]:
    """Return the model's text and its problem, if any, or else the models to choose from."""
    match body:
        case {"files": list(files), "entry": str(entry), "text": str(editor_text)}:
            decoded = [_decoded(file) for file in files]
            try:
                upload = user_models.read_files(decoded, entry, editor_text)
            except SeveralModelsError as error:
                return {"choices": error.paths}
            return {"text": upload.text, "entry": upload.entry, "problem": upload.problem}
    abort(400, "Send a JSON object of files, entry and text.")


def _decoded(file: object) -> tuple[str, bytes]:
    """Return a file's path and its bytes."""
    match file:
        case [str(path), str(content)]:
            with suppress(ValueError):
                return path, base64.b64decode(content, validate=True)
    abort(400, "Send each file as its path and its bytes in base64.")
