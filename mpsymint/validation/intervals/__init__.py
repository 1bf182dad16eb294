"""The second stage of a validation, which compares each interval between two rows with the exact map."""
