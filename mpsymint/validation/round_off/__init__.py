"""Judge the quality of a code's round-off, from the differences between its rows and the exact map."""
