"""Generate the Python protobuf code from proto/. With --check, fail if the committed code is stale."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path("jointdta/v1")


def generate(into: Path) -> None:
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I."]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sources = sorted(str(PACKAGE / file.name) for file in (ROOT / "proto" / PACKAGE).glob("*.proto"))
    for arguments in (
        [f"--python_out={into}", f"--mypy_out=quiet:{into}", *sources],
        [f"--grpc_python_out={into}", f"--mypy_grpc_out=quiet:{into}", str(PACKAGE / "service.proto")],
    ):
        subprocess.run(protoc + arguments, cwd=ROOT / "proto", env=os.environ | {"PATH": path}, check=True)


def generated(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (folder / PACKAGE).glob("*_pb2*")}


def main() -> int:
    if "--check" not in sys.argv:
        generate(ROOT / "service")
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        generate(Path(scratch))
        if generated(Path(scratch)) != generated(ROOT / "service"):
            print("The generated protobuf code is stale: run `make proto`.", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
