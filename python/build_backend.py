"""
Builds the wheel for pip (PEP 517 and 660) with the standard library alone, so that installing
needs no network. `make install` copies the same files, and needs no Python.
"""

from __future__ import annotations

import base64
import email
import hashlib
import tarfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
STEM = "asonlab-" + email.message_from_string((HERE / "metadata/METADATA").read_text())["Version"]
WHEEL = b"Wheel-Version: 1.0\nGenerator: asonlab\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def _package_files() -> list[Path]:
    return [*sorted(HERE.glob("asonlab/*.py")), HERE / "asonlab/py.typed"]


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def _write_wheel(folder: str, files: dict[str, bytes]) -> str:
    info, name = f"{STEM}.dist-info", f"{STEM}-py3-none-any.whl"
    files.update({f"{info}/{path.name}": path.read_bytes() for path in HERE.glob("metadata/*")})
    files[f"{info}/WHEEL"] = WHEEL
    record = "".join(_record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()
    with zipfile.ZipFile(Path(folder, name), "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    files = {str(path.relative_to(HERE)): path.read_bytes() for path in _package_files()}
    return _write_wheel(wheel_directory, files)


def build_editable(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    return _write_wheel(wheel_directory, {"asonlab.pth": bytes(HERE) + b"\n"})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"{STEM}.tar.gz"
    with tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
        own = [HERE / "pyproject.toml", HERE / "build_backend.py", HERE / "metadata"]
        for path in own + _package_files():
            archive.add(path, f"{STEM}/{path.relative_to(HERE)}")
        archive.add(HERE / "metadata/METADATA", f"{STEM}/PKG-INFO")
    return name
