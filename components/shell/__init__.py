"""What surrounds every page: navigation, the style sheet, privacy and start-up."""
