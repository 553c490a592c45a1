"""Coverage when the data are dependent or the family is wrong."""
