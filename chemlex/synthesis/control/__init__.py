"""Gadgets under a control, which acts on them only through its Z."""
