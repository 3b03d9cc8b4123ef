"""report.html: one page that holds its own map, figures and scripts."""
