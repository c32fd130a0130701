"""The methods that solve a scenario."""
