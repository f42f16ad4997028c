"""The committee pack: pages gathered once, then written as PowerPoint, Word, HTML or Excel."""
