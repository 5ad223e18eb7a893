"""Diagonalise water's Hamiltonian among the determinants that a noisy circuit gives.

This needs qiskit-addon-sqd: pip install "chemlex[sqd]".
"""

import numpy as np
from qiskit_addon_sqd.fermion import diagonalize_fermionic_hamiltonian
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import chemlex

ansatz = chemlex.compile_molecule(
    "H2O", device="guadalupe", freeze_core=True, taper=True, thin=True, effort="fast"
)
noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(3e-3, 2), "cx")
sampler = SamplerV2(seed=0, options={"backend_options": {"noise_model": noise}})
job = sampler.run([(ansatz.measured_circuit(), ansatz.initial_point)], shots=2000)
occupations = ansatz.occupations(job.result()[0].data.meas.get_bitstrings())

# chemlex alternates α and β. The addon wants all β, then all α, each with orbital 0 last.
bits = np.hstack([occupations[:, 1::2][:, ::-1], occupations[:, ::2][:, ::-1]]).astype(bool)
molecule = ansatz.molecular_data()
result = diagonalize_fermionic_hamiltonian(
    molecule.one_body_integrals,
    molecule.two_body_integrals.transpose(0, 3, 1, 2),  # from OpenFermion's order to the chemists'
    bits,
    samples_per_batch=50,
    norb=molecule.n_orbitals,
    nelec=(molecule.get_n_alpha_electrons(), molecule.get_n_beta_electrons()),
    max_iterations=3,
    seed=0,
)

print(f"CNOTs         {ansatz.metrics.cx}")
print(f"Hartree-Fock  {ansatz.hf_energy:.6f} Ha")
print(f"SQD           {result.energy + molecule.nuclear_repulsion:.6f} Ha")
print(f"FCI           {ansatz.fci_energy():.6f} Ha")
