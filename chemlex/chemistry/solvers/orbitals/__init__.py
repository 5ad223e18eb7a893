"""From a geometry to Hartree–Fock orbitals that repeat, and to their integrals."""
