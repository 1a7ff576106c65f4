"""Why a design works or fails: ranges of signals, EXIT charts, floors and comparisons of runs."""
