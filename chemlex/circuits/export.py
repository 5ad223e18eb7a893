"""Write a circuit in the formats that other programs read."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.exceptions import QiskitError

from chemlex.circuits.angles import Angle, total_angle
from chemlex.errors import OptionError
from chemlex.support.arrays import Reals
from chemlex.support.files import atomic_write, check_writable

_INCLUDE = 'include "qelib1.inc";\n'
# Qiskit writes these as if qelib1.inc had them, and its own reader then refuses the file.
_UNDECLARED = {gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin}
# The native ones among them keep their names.
_DECLARATIONS = {
    "sx": "gate sx a { sdg a; h a; sdg a; }\n",
    "sxdg": "gate sxdg a { s a; h a; s a; }\n",
    "p": "gate p(lam) a { u1(lam) a; }\n",
    "rzz": "gate rzz(theta) a,b { cx a,b; u1(theta) b; cx a,b; }\n",
    "rxx": "gate rxx(theta) a,b { h a; h b; cx a,b; u1(theta) b; cx a,b; h a; h b; }\n",
    "cp": "gate cp(lam) a,b { cu1(lam) a,b; }\n",
    "crx": "gate crx(theta) a,b { h b; crz(theta) a,b; h b; }\n",
    "cry": "gate cry(theta) a,b { cu3(theta,0,0) a,b; }\n",
    "u": "gate u(theta,phi,lam) a { u3(theta,phi,lam) a; }\n",
}
# Qiskit's reader of OpenQASM 3 knows only + − * and /, so t**2 is written as (t*t).
_SMALL_EXPONENT = re.compile(r"\*\*(?:([1-9])|\((-[1-9])\))(?![\w.]|\*\*)")
_LONGEST_LINE = 10_000
_BEYOND_ARITHMETIC = re.compile(r"^[^(\n]*\([^;{@\n]*(?:\*\*|\w\().*", re.MULTILINE)
_STANDARD_GATES = {"u", *(gate.name for gate in qasm3.STDGATES_INC_GATES)}


def is_export(path: Path) -> bool:
    return path.suffix.lower() in _WRITERS


def check_export(path: object) -> Path:
    target = check_writable(path)
    if not is_export(target):
        raise OptionError(
            f"cannot tell a circuit format from the name {target.name!r}; end it in .qasm "
            "(OpenQASM 2), .qasm3 or .qpy"
        )
    return target


def export_circuit(
    circuit: QuantumCircuit, path: object, parameters: ArrayLike | None, default: Reals | None
) -> None:
    """`default` binds the circuit where the format holds no parameters and none are given."""
    target = check_export(path)
    write = _WRITERS[target.suffix.lower()]
    if parameters is None and write is _qasm2 and circuit.num_parameters:
        if default is None:
            raise OptionError(
                "OpenQASM 2 holds no unbound parameters; pass parameters=, or write .qasm3 or .qpy"
            )
        parameters = default
    if parameters is not None:
        circuit = circuit.assign_parameters(real_parameters(parameters, circuit.num_parameters))
    try:
        data = write(circuit)
    except QiskitError as error:
        raise OptionError(f"cannot write {target}: {error.message}") from None
    with atomic_write(target) as scratch:
        scratch.write_bytes(data)


def real_parameters(parameters: ArrayLike, count: int) -> Reals:
    wanted = f"expected {count} finite real parameters"
    try:
        values = np.asarray(parameters).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise OptionError(f"{wanted}, got other values") from None
    if values.shape != (count,):
        raise OptionError(f"{wanted}, got shape {values.shape}")
    if not np.isfinite(values).all():
        raise OptionError(f"{wanted}, got {values[~np.isfinite(values)][0]}")
    return values


def _qasm2(circuit: QuantumCircuit) -> bytes:
    # Only a user's own additions can need this.
    while others := sorted(circuit.count_ops().keys() & _UNDECLARED - _DECLARATIONS.keys()):
        circuit, before = circuit.decompose(others), circuit
        if circuit == before:
            raise QiskitError(f"OpenQASM 2 has no {others[0]}")
    text = qasm2.dumps(circuit)
    used = [line for name, line in _DECLARATIONS.items() if re.search(rf"\b{name}[ (]", text)]
    return (text.replace(_INCLUDE, _INCLUDE + "".join(used), 1) + "\n").encode()


def _qasm3(circuit: QuantumCircuit) -> bytes:
    # With a layout Qiskit names hardware qubits, and the idle ones are lost on reading.
    plain = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.qregs, *circuit.cregs)
    plain.compose(circuit, inplace=True)
    # Qiskit leaves the global phase out, so a last gate carries it into the text.
    phase = _unwritten_phase(circuit, {})
    if phased := circuit.num_qubits > 0 and phase != 0:
        plain.rz(phase, 0)
    text = qasm3.dumps(plain, disable_constants=True)
    names = re.findall(r"^input \S+ (\S+);", text, re.MULTILINE)
    if names != sorted(names):
        # A reader sorts them as text, which puts element 10 of a vector before element 2.
        digits = len(str(len(names) - 1))
        padded = [Parameter(f"parameter_{k:0{digits}d}") for k in range(len(names))]
        text = qasm3.dumps(plain.assign_parameters(padded), disable_constants=True)
    if phased:
        body, _, last = text.rpartition("\nrz(")
        text = f"{body}\ngphase({last.rpartition(')')[0]});\n"
    text = "".join(map(_multiplied_out, text.splitlines(keepends=True)))
    if found := _BEYOND_ARITHMETIC.search(text):
        raise QiskitError(
            "Qiskit reads no powers or functions of a parameter from OpenQASM 3, as in "
            f"{found[0].strip()[:80]!r}; pass parameters=, or write .qpy"
        )
    return text.encode()


def _unwritten_phase(circuit: QuantumCircuit, known: dict[object, Angle]) -> Angle:
    """The circuit's own, and that of each gate that the file has to define, such as sxdg."""
    parts = [circuit.global_phase]
    for item in circuit.data:
        if item.name not in _STANDARD_GATES and isinstance(item.operation, Gate):
            key = (item.name, *item.params) if item.is_standard_gate() else object()
            if key not in known:
                body = item.operation.definition
                known[key] = 0.0 if body is None else _unwritten_phase(body, known)
            parts.append(known[key])
    return total_angle([part for part in parts if part != 0])


def _multiplied_out(line: str) -> str:
    while (power := _SMALL_EXPONENT.search(line)) and len(line) < _LONGEST_LINE:
        start, depth = power.start(), 0
        while depth or re.match(r"[\w.)]", line[start - 1]):
            start -= 1
            depth += (line[start] == ")") - (line[start] == "(")
        exponent = int(power[1] or power[2])
        factors = "*".join([line[start : power.start()]] * abs(exponent))
        written = f"({factors})" if exponent > 0 else f"(1.0/({factors}))"
        line = line[:start] + written + line[power.end() :]
    return line


def _qpy(circuit: QuantumCircuit) -> bytes:
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return stream.getvalue()


_WRITERS: dict[str, Callable[[QuantumCircuit], bytes]] = {
    ".qasm": _qasm2,
    ".qasm3": _qasm3,
    ".qpy": _qpy,
}
