"""A user's own time series: forecasts, what happened, and scenarios from the errors between them."""
