"""The objects that describe a network, and the answer for it."""
