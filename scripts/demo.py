"""Start the service on loopback, stream a fit of the ultrasound example from it, and stop it again."""

import subprocess
import sys
import tempfile

from jointdta.resources import EXAMPLES

JOINTDTA = [sys.executable, "-m", "jointdta"]


def main() -> int:
    with tempfile.TemporaryDirectory() as data_dir:
        serve = [*JOINTDTA, "serve", "--port", "0", "--data-dir", data_dir, "--log-level", "warning"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                ready = server.stdout.readline() if server.stdout else ""
                if not ready:
                    print("The server did not start.", file=sys.stderr)
                    return 1
                print(f"The server is {ready}", file=sys.stderr, end="")
                fit = ["fit", str(EXAMPLES / "ultrasound.csv"), "--seed", "1", "--progress", "bar"]
                return subprocess.run([*JOINTDTA, *fit, "--server", ready.split()[-1]]).returncode
            finally:
                server.terminate()


if __name__ == "__main__":
    sys.exit(main())
