"""The text of reports, and the drawing of plots."""
