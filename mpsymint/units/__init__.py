"""Units, and the numbers that carry them."""
