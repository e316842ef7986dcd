"""A short name for the exact source of this package.

Two installs with one fingerprint give the same prices, and can share compiled kernels. The version number cannot say
that: it stays the same while the code is edited.
"""

import hashlib
from functools import cache
from pathlib import Path


@cache
def fingerprint() -> str:
    """A hash of every source file's name and text. It is the same on every platform, whatever its line endings."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py")):
        digest.update(b"\0".join((name.encode(), (package / name).read_bytes().replace(b"\r\n", b"\n"), b"")))
    return digest.hexdigest()[:16]
