"""The choices of how to read a patient file: their record, their flags, and changing them."""
