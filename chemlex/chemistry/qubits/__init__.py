"""From integrals to qubits: encodings, tapering and observables."""
