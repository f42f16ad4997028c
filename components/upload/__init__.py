"""The Upload page: the visitor's file, and the choices that say how to read and score it."""
