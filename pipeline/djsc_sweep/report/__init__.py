"""From a run to one HTML page, figures and a LaTeX table."""
