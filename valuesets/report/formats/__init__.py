"""Writes a pack as HTML, PowerPoint, Word or Excel."""
