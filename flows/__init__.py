"""The Prefect flows and the command line."""

import tasks  # noqa: F401  (turns telemetry off before a flow imports Prefect)
