"""`simtest init`: other people's files, turned into ours."""
