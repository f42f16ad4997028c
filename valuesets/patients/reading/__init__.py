"""What the cells of each column say."""
