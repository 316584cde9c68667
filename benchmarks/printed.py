"""The paper's formulation as printed, apart from its slips: one large M, Appendices A and B, and one model.

It shares only the array algebra with mgmodel's own model, so it also cross-checks the optimum. It takes a site with
the paper's plant: one of each asset, full at both ends of the day.
"""

from operator import mul

import environment  # noqa: F401
import numpy as np

from mgmodel.milp.algebra import total
from mgmodel.milp.program import ProgramBuilder
from mgmodel.plant.renewable_power import available_kw

M = 1e4


class Printed(ProgramBuilder):
    def __init__(self, site, scenarios):
        super().__init__()
        self.site, self.shape, self.step_h = site, scenarios.shape, scenarios.step_h
        self.later = np.arange(self.shape[1]) > 0

    def real(self, upper=np.inf, lower=0.0):
        return self.add_variables("x", self.shape, lower, upper)

    def binary(self):
        return self.add_variables("u", self.shape, 0, 1, integer=True)

    def hold(self, *relations):
        for relation in relations:
            self.require("row", relation)

    def product(self, flag, value):
        """(A6) and (A7)."""
        dummy = self.real(np.inf, -np.inf)
        self.hold(
            dummy >= value - M * (1 - flag), dummy <= value + M * (1 - flag), dummy >= -M * flag, dummy <= M * flag
        )
        return dummy

    def square(self, power, on, knots):
        """(A1) to (A5)."""
        chosen, slopes = [self.binary() for _ in knots[1:]], knots[1:] + knots[:-1]
        self.hold(total(chosen).equals(on))
        self.hold(power >= total(map(mul, chosen, knots[:-1])))
        self.hold(power <= total(map(mul, chosen, knots[1:])))
        pieces = zip(chosen, slopes, knots[1:] ** 2 - slopes * knots[1:], strict=True)
        return total(slope * self.product(flag, power) + intercept * flag for flag, slope, intercept in pieces)

    def ramp(self, power, per_h):
        self.require("ramp", power - power.shifted() <= per_h * self.step_h, self.later)
        self.require("ramp", power.shifted() - power <= per_h * self.step_h, self.later)

    def level(self, change, low, high, start):
        level = self.real(high, low)
        self.hold(level.equals(level.shifted(edge=start) + change), level.at(slice(-1, None)).equals(start))
        return level

    def diesel(self):
        (unit,), on, power = self.site.diesel, self.binary(), self.real()
        self.hold(power >= unit.min_kw * on, power <= unit.max_kw * on)  # (9)
        self.ramp(power, unit.ramp_up_kw_per_h)  # (10)
        cost = unit.running_cost
        squared = self.square(power, on, np.linspace(unit.min_kw, unit.max_kw, cost.segments + 1))
        return power, cost.per_h * on + cost.per_kwh * power + cost.per_kw2_h * squared  # (2)

    def battery(self):
        (store,), charge, discharge, charging, discharging = (
            self.site.batteries,
            self.real(),
            self.real(),
            self.binary(),
            self.binary(),
        )
        self.hold(charge <= store.max_charge_kw * charging, discharge <= store.max_discharge_kw * discharging)  # (15)
        self.hold(charging + discharging <= 1)  # (16)
        change = self.step_h * (store.charge_efficiency * charge - discharge / store.discharge_efficiency)
        level = self.level(change, store.min_share * store.capacity_kwh, store.capacity_kwh, store.capacity_kwh)
        knots = np.linspace(0, store.max_charge_kw, store.wear_segments + 1)
        wear = store.wear_cost_per_kw2_h * (self.square(charge, 1, knots) + self.square(discharge, 1, knots))
        return charge, discharge, level, wear

    def hydro(self):
        (plant,), powers, flows, running, costs = self.site.pumped_hydro, [], [], [], []
        weight = plant.gravity_m_s2 * plant.head_m * plant.density_kg_m3 / 1000
        for machine, exponent in ((plant.pumps[0], -1), (plant.turbines[0], 1)):
            on, starts, stops, flow = self.binary(), self.binary(), self.binary(), self.real()
            power = weight * machine.efficiency**exponent * flow  # (20), (21)
            self.hold(flow >= machine.min_flow_m3_s * on, flow <= machine.max_flow_m3_s * on)  # (22)
            self.hold((starts - stops).equals(on - on.shifted()))  # (24)
            self.ramp(power, machine.ramp_kw_per_h)  # (30)
            costs.append(
                machine.cost_per_kwh * power + (machine.start_cost * starts + machine.stop_cost * stops) / self.step_h
            )
            powers, flows, running = [*powers, power], [*flows, flow], [*running, on]
        self.hold(total(running) <= 1)  # (23)
        for reservoir, sign in ((plant.upper, 1), (plant.lower, -1)):  # (25) to (29)
            self.level(
                sign * 3600 * self.step_h * (flows[0] - flows[1]),
                reservoir.min_m3,
                reservoir.max_m3,
                reservoir.initial_m3,
            )
        return *powers, total(costs)

    def rules(self, surplus, margin, charge, pump, green):
        y1, y2a, y2, both = self.binary(), self.binary(), self.binary(), self.binary()
        self.hold(M * y1 >= surplus, surplus >= -M * (1 - y1))  # (35), (36)
        self.hold(M * y2a >= margin, M * (1 - y2a) >= -margin)  # (39), (40)
        self.hold(
            y2 >= y1 + y2a - 1, y2 <= both, both <= y1, both <= y2a, both >= y1 + y2a - 1
        )  # (41), (42), Appendix B
        self.hold(charge + green * pump <= self.product(y1, surplus), pump <= self.product(y2, surplus))  # (43), (44)


def printed_program(site, scenarios, rules="green"):
    model, series, available = Printed(site, scenarios), scenarios.series, available_kw(site, scenarios)
    diesel, diesel_cost = model.diesel()
    charge, discharge, level, wear = model.battery()
    pump, turbine, hydro_cost = model.hydro()
    renewables = [model.real(available[plant.name]) for plant in site.renewables]
    curtailed, unserved, dumped = model.real(series["demand_kw"]), model.real(), model.real()
    per_h = [diesel_cost, wear, hydro_cost, site.curtailment.cost_per_kwh * curtailed]
    per_h += [site.last_resort.unserved_per_kwh * unserved, site.last_resort.dumped_per_kwh * dumped]
    per_h += [plant.cost_per_kwh * power for plant, power in zip(site.renewables, renewables, strict=True)]

    load, shortfalls = series["demand_kw"], []
    for consumer in site.sheddable:
        connected = model.binary()
        load = load + connected * series[f"{consumer.name}_kw"]
        per_h.append(consumer.cost_per_h * (1 - connected))  # (6)
    for consumer in site.energy_consumers:
        power = model.real(consumer.max_kw)  # (31)
        load, shortfall = load + power, consumer.energy_kwh - model.step_h * power.sum()
        model.hold(shortfall >= 0)  # (32)
        shortfalls.append(consumer.shortfall_cost_per_kwh * shortfall)  # (7)

    supply = total([diesel, *renewables, discharge, turbine, curtailed, unserved])
    model.hold(supply.equals(load + charge + pump + dumped))  # (8)
    potential = sum(available[plant.name] for plant in site.pv)
    potential += sum(available[farm.name] / (farm.efficiency if rules == "paper" else 1) for farm in site.wind)
    threshold = site.coordination.priority[0].threshold * site.batteries[0].capacity_kwh
    model.rules(potential - load, level - threshold, charge, pump, float(rules == "green"))
    costs = model.step_h * total(per_h).sum() + total(shortfalls)
    return model.compile(scenarios.probabilities[:, None] * costs)  # (1)
