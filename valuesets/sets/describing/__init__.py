"""What value sets say and how they differ: ranges, decrements, rankings and provenance."""
