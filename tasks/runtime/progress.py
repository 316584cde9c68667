"""Where steps say how far they are. DEBUG names what has begun, and INFO what has ended."""

import logging

progress = logging.getLogger("mgmodel.progress")  # the steps of one day
day_progress = logging.getLogger("mgmodel.days")  # the days of a range
