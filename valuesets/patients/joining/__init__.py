"""Further tables and sheets, joined to the table of answers."""
