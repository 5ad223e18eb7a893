"""Compile water for IBM's guadalupe in three ways, and print each circuit's cost and error."""

import chemlex

ACCURACY = 1.6e-3  # hartree: chemical accuracy
water = chemlex.uccsd("H2O", "sto3g", "JW")
exact = water.fci_energy()

circuits = {
    "UCCSD": water.compile("guadalupe"),
    "made for 1.6 mHa": water.compile("guadalupe", accuracy=ACCURACY),
    "and its last Cliffords absorbed": water.compile(
        "guadalupe", accuracy=ACCURACY, absorb_clifford=True
    ),
}

print(f"Hartree-Fock is {1e3 * (water.hf_energy - exact):.1f} mHa above FCI, {exact:.6f} Ha")
for name, ansatz in circuits.items():
    ansatz.verify()
    error = 1e3 * (ansatz.energy() - exact)
    print(f"{name:32}{ansatz.metrics.cx:4} CNOTs, {error:.2f} mHa above FCI without noise")
print("accuracy rests on a classical simulation; absorbing moves cost into the measurement")
