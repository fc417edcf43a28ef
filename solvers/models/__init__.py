"""The built-in models. Each public module here defines one, as MODEL, and is found by itself."""

import importlib
import pkgutil

from solvers.checks import unknown
from solvers.model import Model

_PAPER = ("hodgkin-huxley", "hodgkin-huxley-reduced", "van-der-pol")
_found = {
    model.name: model
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
    for model in [importlib.import_module(f"{__name__}.{module.name}").MODEL]
}
MODELS: dict[str, Model] = {name: _found[name] for name in (*_PAPER, *sorted(_found))}


def get_model(model: str | Model) -> Model:
    """The built-in model of this name. A model object is returned as it is."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str) or model not in MODELS:
        raise unknown("model", model, MODELS, "model")
    return MODELS[model]
