"""The largest inputs that are read. Each is far above real use; beyond it, refusal is quick."""

MAX_FILE_BYTES = 20 * 2**20
MAX_REPORT_BYTES = 2**30  # Stock Synthesis's Report.sso, of which only some sections are kept
MAX_TOML_BYTES = 2**20
MAX_UNPACKED_BYTES = 200 * 2**20  # a workbook is a zip archive
MAX_ROWS = 200_000
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
MAX_TITLE_ROWS = 200
MAX_YEARS = 2_000
MAX_AGES = 200
MAX_INDICES = 200
MAX_FLEETS = 50
MAX_SEASONS = 12
MAX_VALUES_AT_AGE = 10_000_000  # years x seasons x sexes x ages x fleets and indices
MAX_SAMPLE_SIZE = 1_000_000  # the fish in one age composition
MAX_ESTIMATORS = 200
MAX_POLICIES = 1_000
MAX_THRESHOLDS = 1_000
MAX_RESULT_ROWS = 5_000_000  # of a run's CSV tables together
MAX_BOOTSTRAP_VALUES = 125_000_000  # a fit's resamples, times its parameters and estimates
# Anything larger is taken for a percentage that lacks its sign.
MAX_PLAIN_CV = 5.0
