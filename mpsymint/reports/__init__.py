"""What reports and plots share."""
