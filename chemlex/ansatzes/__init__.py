"""From a molecule on qubits to gadgets. Each kind of ansatz is one module."""
