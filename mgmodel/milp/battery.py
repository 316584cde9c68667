"""A battery's inverter and wear, (5), (15) and (16)."""

import numpy as np

from mgmodel.milp.algebra import Constant, Linear
from mgmodel.milp.machines import Flow
from mgmodel.milp.model import Model
from mgmodel.milp.piecewise import piecewise
from mgmodel.plant.stores import Store
from mgmodel.site.storage import Battery


def add_inverter(model: Model, store: Store, battery: Battery, most_charge_kw: Constant) -> tuple[Flow, Flow, Linear]:
    """The flow in, the flow out, and the binary that says whether the battery charges."""
    charge_limit_kw = np.minimum(battery.max_charge_kw, most_charge_kw)
    charging = model.integer(f"{battery.name}_charging", charge_limit_kw > 0)
    charge_kw = model.variable(f"{battery.name}_charge_kw", charge_limit_kw)
    discharge_kw = model.variable(f"{battery.name}_discharge_kw", battery.max_discharge_kw)
    # charge ≤ its limit·z, and discharge ≤ its limit·(1 − z)   (15), (16)
    model.require(f"battery_charge.{battery.name}", charge_kw <= charge_limit_kw * charging)
    model.require(f"battery_discharge.{battery.name}", discharge_kw <= battery.max_discharge_kw * (1 - charging))
    model.round_by(charging, charge_kw - discharge_kw)

    always = Linear.of(1.0)
    if store.wear_per_kwh:
        model.pay_hourly("battery_wear", store.wear_per_kwh * discharge_kw)
    if battery.wear_cost_per_kw2_h:
        # cost per hour = wear·(charge² + discharge²)   (5)
        # One of the two powers is zero, so the square of their sum is the sum of their squares.
        knots_kw = np.linspace(0, max(battery.max_charge_kw, battery.max_discharge_kw), battery.wear_segments + 1)
        squared_kw2 = piecewise(model, f"{battery.name}_wear", charge_kw + discharge_kw, always, knots_kw, knots_kw**2)
        model.pay_hourly("battery_wear", battery.wear_cost_per_kw2_h * squared_kw2)
    return Flow(store.chargers[0], charge_kw, always), Flow(store.dischargers[0], discharge_kw, always), charging
