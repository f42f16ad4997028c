"""What if another value set or threshold were used? One page, for the formats that can run a script."""
