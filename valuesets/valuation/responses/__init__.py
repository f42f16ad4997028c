"""A study's responses: read, screened, described or simulated."""
