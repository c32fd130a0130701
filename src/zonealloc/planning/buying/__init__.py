"""What to buy: the best upgrades for a budget, over several scenarios at once."""
