"""Several scenarios whose limits are raised by the same purchases, in any amounts."""
