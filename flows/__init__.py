"""The Prefect flows and the command line."""

import tasks  # noqa: F401  (turns telemetry off before a flow imports Prefect)
from flows.service.lifeline import end_with_serve

end_with_serve()
