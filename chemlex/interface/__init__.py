"""The classes and functions that users call, over the packages that do the work."""
