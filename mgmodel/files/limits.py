"""Size limits, set well above real use, so that a wrong file is refused before it fills the memory."""

MAX_STEPS = 2_016  # a week of five-minute steps
MAX_SCENARIOS = 1_000
MAX_DRAWS = 100_000
MAX_ASSETS = 500
MAX_FILE_BYTES = 200 * 2**20  # packed or unpacked; ten years of five-minute rows are about 60 MB
MAX_ROWS = 6_000_000  # of a time axis: ten years of minutes
MAX_COLUMNS = 2_000
MAX_YAML_BYTES = 2**20
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 200_000  # after aliases are expanded
YEARS = range(1900, 2200)
