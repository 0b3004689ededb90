"""Telling a changed table in results of the first release, which recorded no checksums."""
