"""The committee pack: one description, rendered as HTML, PowerPoint or Excel."""
