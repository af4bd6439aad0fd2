"""The report on a benchmark suite: a page, figures, CSV files and a LaTeX table."""
