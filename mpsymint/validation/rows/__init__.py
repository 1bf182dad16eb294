"""The first stage of a validation, which finds the order, frame and precision of another code's rows."""
