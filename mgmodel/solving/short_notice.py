"""The search where some orders need less than a day's notice, and so may differ between the scenarios.

Few orders are then firm, and the scenarios are nearly independent. Solving each alone gives a bound. Solving each again
under common firm orders gives a plan, which is usually within the gap of it.
"""

from dataclasses import replace

import numpy as np

from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import joined
from mgmodel.solving.dispatch import dispatch
from mgmodel.solving.safe_plan import is_as_hoped
from mgmodel.solving.search import Search
from mgmodel.solving.side_by_side import SideBySide


def has_short_notice(problem: Problem) -> bool:
    """Whether any order may wait until the scenario is known."""
    return any(firm < len(problem.scenarios.times) for firm in problem.firm_steps.values())


def firm_part(problem: Problem, orders: Orders) -> Orders:
    """One course of orders, with NaN in the steps that lie beyond each one's notice."""
    steps = np.arange(len(problem.scenarios.times))
    return {
        column: np.where(steps < firm, np.ravel(orders[column]), np.nan) for column, firm in problem.firm_steps.items()
    }


def search_with_short_notice(search: Search, budget: Budget) -> None:
    """Run the search to its end."""
    search.start(budget)
    problem = search.problem
    tighter = replace(problem, options=replace(problem.options, gap=0.6 * problem.options.gap))
    alone = SideBySide(tighter, [Search(tighter.only([row])) for row in range(problem.scenarios.shape[0])])
    alone.run(budget.share(0.4))
    if is_as_hoped(problem):  # each scenario alone then has the same limits
        search.bound = alone.bound

    likeliest = alone.searches[problem.scenarios.probabilities.argmax()]
    _try_firm_orders(search, alone, likeliest.plan.orders, budget.share(0.5))
    if not search.is_over(budget):
        all_firm = Search(_without_notice(problem))
        all_firm.find_plan(budget.share(0.3))
        _try_firm_orders(search, alone, all_firm.plan.orders, budget.share(0.5))
    if not search.is_over(budget):
        search.branch(budget)


def _try_firm_orders(search: Search, alone: SideBySide, orders: Orders, budget: Budget) -> None:
    """Hold the firm part of these orders, and solve again each scenario whose own plan departs from it."""
    problem, held = search.problem, firm_part(search.problem, orders)

    def under_held_orders(own: Search) -> Search:
        if all((np.nan_to_num(own.plan.orders[column] - order) == 0).all() for column, order in held.items()):
            return own
        again = Search(replace(own.problem, held_orders=held, targets_yield=False))
        again.find_plan(budget.share(among=len(alone.searches)))
        return again

    parts = budget.map(under_held_orders, alone.searches)
    plan = joined(problem, [part.plan for part in parts])
    if any(part.problem.targets_yield != problem.targets_yield for part in parts):
        plan = dispatch(problem, plan.orders, problem.options.gap / 2, budget)
    search.offer(plan)


def _without_notice(problem: Problem) -> Problem:
    site = problem.site
    blocks = {
        block: [asset.model_copy(update={"notice_h": None}) for asset in getattr(site, block)]
        for block in ("diesel", "sheddable")
    }
    return replace(problem, site=site.model_copy(update=blocks), targets_yield=False)
