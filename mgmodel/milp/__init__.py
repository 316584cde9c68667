"""The mixed-integer model, a file to each part of the plant.

Above each constraint stands its equation. A number in brackets is the paper's, and any other source is named; the
rest are our own. Powers are in kW, t counts steps of Δt hours, and every equation holds in each scenario.
"""
