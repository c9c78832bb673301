"""Will it hold? Stresses in sections and ropes, failure probabilities, and sizing."""
