"""Atoms in space and their basis, from whatever a user brings."""
