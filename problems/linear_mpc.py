"""Published linear controllers. Their numbers, with credit, are in arrowbench/plants/published."""

from arrowbench.plants._published import Model, published
from arrowbench.plants.linear import LinearController, LinearFamily


class LinearMpc(LinearFamily):
    model: Model

    def load(self) -> LinearController:
        return published(self.model)
