"""The built-in models. Each public module here defines one, as MODEL, and is found by itself."""

from solvers.core.checks import unknown
from solvers.core.discovery import entries_of
from solvers.system.model import Model

_PAPER = ("hodgkin-huxley", "hodgkin-huxley-reduced", "van-der-pol")
MODELS: dict[str, Model] = entries_of(__name__, "MODEL", first=_PAPER)


def get_model(model: str | Model) -> Model:
    """Return the built-in model of this name. A model object is returned as it is."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str) or model not in MODELS:
        raise unknown("model", model, MODELS, "model")
    return MODELS[model]
