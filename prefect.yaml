# Deployments for a Prefect server of your own: docs/operation.md has the steps. `mgmodel serve` needs none of this.
name: mgmodel

deployments:
  - name: daily
    description: Plans the day after the one for which the run was scheduled.
    entrypoint: flows/day_ahead.py:day_ahead
    parameters: &site
      site: la-palma
      workspace: data
    schedules:
      - cron: 0 12 * * * # the site's operation.planning_time
        timezone: Atlantic/Canary # the site's timezone
    work_pool: &pool
      name: mgmodel

  - name: backfill
    description: Plans each day from `first` to `last`.
    entrypoint: flows/backfill.py:backfill
    parameters: *site
    work_pool: *pool
