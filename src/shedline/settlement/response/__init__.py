"""The fleet's response, measured by one estimator whatever rule pays the homes."""
