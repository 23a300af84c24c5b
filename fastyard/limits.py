"""The largest inputs that fastyard accepts. The manual's table of limits is made from these."""

POINTS = 10**13
AXIS_VALUES = 10**7
TABLE_ROWS = 10**7
TABLE_BYTES = 2**29
SHEET_CELLS = 3 * 10**7
STUDY_BYTES = 2**24
POINT_SECONDS = 3600
SAMPLE_ROWS = 2**24
LATIN_HYPERCUBE_ROWS = 2**20
NETWORK_STATIONS = 1000
NETWORK_FLOWS = 50_000
NETWORK_LEGS = 10**7
