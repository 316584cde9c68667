"""YAML files that hold a validated model."""

from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import BaseModel

Model = TypeVar("Model", bound=BaseModel)


def read_model(path: Path, model: type[Model]) -> Model:
    return model.model_validate(yaml.safe_load(path.read_bytes()))


def model_text(model: BaseModel) -> str:
    """YAML from which `read_model` gives an equal model."""
    return yaml.safe_dump(model.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True)
