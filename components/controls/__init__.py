"""The widgets with which a visitor makes choices."""
