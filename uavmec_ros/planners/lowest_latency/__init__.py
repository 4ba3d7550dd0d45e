"""Make the mean response time as short as possible."""
