"""Choose a product formula for a molecule, by trial against exact evolution."""
