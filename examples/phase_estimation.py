"""Find the energy of H2 from Hadamard tests on IBM's quito, each twice as long as the last.

The control measures ⟨HF|exp(−iHt)|HF⟩, which is nearly exp(−iEt) of the ground state. Its phase
gives E up to a multiple of 2π/t, and the test before says which multiple.
"""

import cmath
import math

from qiskit import ClassicalRegister
from qiskit.primitives import StatevectorSampler

import chemlex

SHOTS = 4000
hydrogen = chemlex.uccsd("H2", encoding="parity")
sampler = StatevectorSampler(default_shots=SHOTS, seed=1)


def hadamard_test(evolution, imaginary):
    circuit = evolution.hartree_fock_circuit()
    circuit.add_register(ClassicalRegister(1, "control"))
    circuit.h(evolution.initial_layout[-1])
    circuit.compose(evolution.circuit, inplace=True)
    control = evolution.final_layout[-1]
    if imaginary:
        circuit.sdg(control)
    circuit.h(control)
    circuit.measure(control, 0)
    [result] = sampler.run([circuit]).result()
    return 1 - 2 * result.data.control.get_counts().get("1", 0) / SHOTS


energy = hydrogen.hf_energy
for time in (1, 2, 4, 8, 16):
    evolution = hydrogen.evolution(time, "quito", steps=4 * time, trotter_order=2, controlled=True)
    overlap = complex(hadamard_test(evolution, False), hadamard_test(evolution, True))
    energy -= math.remainder(cmath.phase(overlap) + energy * time, math.tau) / time
    print(f"time {time:2}: {evolution.metrics.cx:4} CNOTs, {energy:.4f} Ha")

print(f"phase {energy:.6f} Ha")
print(f"FCI   {hydrogen.fci_energy():.6f} Ha")
