"""From a molecule to its orbitals, integrals, amplitudes and exact energies."""
