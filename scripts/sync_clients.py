"""Copy proto/ and the example data into the R and Node packages. With --check, fail if a copy is stale.

The Node package generates its types from its copy at every build, so they cannot fall behind it.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
R = Path("clients/r")
NODE = Path("clients/node")
PROTO_COPIES = (R / "inst/proto/jointdta", NODE / "proto/jointdta")
# Folders that hold nothing but copies, so that any other file in them is a leftover.
FOLDERS = (*PROTO_COPIES, R / "inst/extdata", R / "data")


def r_data(name: str, csv: bytes) -> bytes:
    """A script for an R package's data/ folder, which `R CMD build` runs and saves as a data set."""
    header = f"# Written by scripts/sync_clients.py from examples/{name}.csv.\n"
    return f'{header}{name} <- utils::read.csv(text = r"---('.encode() + csv + b')---")\n'


def copies(root: Path) -> dict[Path, bytes]:
    source = root / "proto/jointdta"
    wanted = {
        folder / file.relative_to(source): file.read_bytes()
        for folder in PROTO_COPIES
        for file in source.rglob("*.proto")
    }
    for name in ("ultrasound", "strep"):
        csv = (root / "examples" / f"{name}.csv").read_bytes()
        wanted[R / "inst/extdata" / f"{name}.csv"] = csv
        wanted[R / "data" / f"{name}.R"] = r_data(name, csv)
    wanted[NODE / "examples/ultrasound.csv"] = wanted[R / "inst/extdata/ultrasound.csv"]
    return wanted


def stale(root: Path) -> dict[Path, bytes | None]:
    """Each file that is wrong, with what it should hold, or None if it should not be there."""
    wanted = copies(root)
    present = {file.relative_to(root) for folder in FOLDERS for file in (root / folder).rglob("*.*")}
    return {
        path: wanted.get(path)
        for path in sorted(present | wanted.keys())
        if not (root / path).is_file() or (root / path).read_bytes() != wanted.get(path)
    }


def main(arguments: list[str], root: Path = ROOT) -> int:
    if arguments not in ([], ["--check"]):
        print(__doc__, file=sys.stderr)
        return 2
    found = stale(root)
    for path, content in found.items():
        if arguments:
            print(f"{path} is stale: run `python scripts/sync_clients.py`.", file=sys.stderr)
        elif content is None:
            (root / path).unlink()
        else:
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_bytes(content)
    return int(bool(arguments and found))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
