"""The basis among the keywords of another program's input."""

from __future__ import annotations

import re
from collections.abc import Iterable

# Wider than what PySCF has: a basis that it lacks must end in an error, and not in STO-3G.
_FAMILIES = re.compile(
    r"sto\dg|m?\d{3,4}\+{0,2}g|(?:[a-z]{1,4})?ccp(?:w?c)?v|(?:ma|dkh|zora|madkh|mazora)?def2"
    r"|(?:ma)?def[stq]|(?:aug)?pc(?:seg|sseg|j|x|h)?\d|lanl|sdd|cep\d|d95|ano|saug|sarc|sapporo"
    r"|x2c[stq]|dhf[stq]|(?:dkh|zora|old)?(?:sv|tzv|qzv)p{0,2}(?:\(|$)|epri|ugbs|(?:midix?|mini[sx]?)$|cbsb"
    r"|dg[dt]zvp|(?:gen|genecp|chkbasis|extrabasis)$"
)
_AUXILIARY = re.compile(r"/|(?:cabs|optri)$")
# A basis inside a keyword that is mistyped, or of a form that is not read.
_EMBEDDED = re.compile(r"[346]-\d{2,3}\+{0,2}g|cc-?p(?:w?c)?v|def2-?[stq]|sto-?\dg", re.I)


def find_embedded(keywords: Iterable[str]) -> str | None:
    """A keyword that holds a basis, as a name that no calculation accepts."""
    return next((keyword.lower() for keyword in keywords if _EMBEDDED.search(keyword)), None)


def find_basis(keywords: Iterable[str]) -> str | None:
    """The orbital basis. Several are joined by "+" into a name that no calculation accepts."""
    from pyscf.gto.basis import ALIAS

    found = {}
    for keyword in keywords:
        name = re.sub(r"[-_]", "", keyword.lower())
        if (name in ALIAS or _FAMILIES.match(name)) and not _AUXILIARY.search(name):
            found[name] = keyword.lower()
    return " + ".join(found.values()) or None
