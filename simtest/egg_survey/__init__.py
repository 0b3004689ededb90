"""The daily egg production method."""
