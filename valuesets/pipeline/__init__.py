"""The one path: files and Settings to a Trial, then a Result, for the app, commands and Python alike."""
