"""Correlation beyond Hartree–Fock, from the integrals alone: where the amplitudes start."""
