"""What a pack says: one module for each group of pages."""
