"""Published linear controllers. Their numbers, with credit, are in the folder published/."""

from typing import Literal

import numpy as np
import yaml

from arrowbench.files import PACKAGE
from arrowbench.plants.linear import LinearController

Model = Literal[
    "aircraft",
    "ball_on_plate",
    "dc_motor",
    "distillation_column",
    "double_pendulum",
    "hanging_chain",
    "pendulum",
    "quadcopter",
    "quadcopter_polytope",
    "three_masses",
]


def published(model: Model) -> LinearController:
    """In the file a diagonal weight is a vector, and `reference` has g's rows in runs."""
    path = PACKAGE / "plants" / "published" / f"{model}.yaml"
    arrays = yaml.safe_load(path.read_bytes())
    for name in ("H", "H_N"):
        if np.ndim(arrays.get(name)) == 1:
            arrays[name] = np.diag(arrays[name])
    arrays["g"] = [run["g"] for run in arrays.pop("reference", []) for _ in range(run["steps"])]
    return LinearController.of(arrays)
