"""The last stage of a validation, which looks for the mistake that made a run fail."""
