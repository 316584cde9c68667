"""Size limits, set well above real use, so that a wrong file is refused before it fills the memory."""

MAX_STEPS = 2_016  # a week of five-minute steps
MAX_SCENARIOS = 1_000
MAX_DRAWS = 100_000
MAX_ASSETS = 500
