"""The simulated plant: an ordinary controller, which sees one row of set-points and its own meters, and no prices."""

from mgmodel.simulation.plant.controller import Plant
from mgmodel.simulation.plant.operation import initial_state, operate, operated_cost

__all__ = ["Plant", "initial_state", "operate", "operated_cost"]
