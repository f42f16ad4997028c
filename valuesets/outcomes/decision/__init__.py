"""Which arm is worth its cost, and what would change that."""
