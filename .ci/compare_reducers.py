"""Shows that the default PAM reaches scikit-learn-extra's inertia, and that a day is planned with either."""

import pandas as pd

import mgmodel
from mgmodel.forecasting.forecast import Forecast
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws

benchmark = mgmodel.load_site("benchmark")
columns = benchmark.needed_columns()
rows = pd.read_parquet("data/plans/benchmark/2016-05-03/scenarios.parquet").groupby("time")[columns].mean()

for seed in range(3):
    inertias, costs = {}, {}
    for reducer in ("pam", "sklearn-extra"):
        site = benchmark.model_copy(
            update={"uncertainty": benchmark.uncertainty.model_copy(update={"reducer": reducer, "seed": seed})}
        )
        reduction = reduce_draws(site, draw(site, Forecast.of(rows, site.step_minutes)))
        plan = mgmodel.solve(site, reduction.scenarios)
        assert not mgmodel.verify(plan)
        inertias[reducer], costs[reducer] = reduction.trials[0]["distance_sum_kw"], plan.summary["objective"]
    print(f"seed {seed}: inertia {inertias}, objective {costs}")
    assert abs(inertias["pam"] / inertias["sklearn-extra"] - 1) < 1e-6
