"""For one seed, Python, R and Node return the same numbers, to the last bit."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import jointdta_client as jd
from jointdta import resources

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jointdta_client.errors.JointDtaWarning")]

CLIENTS = Path(__file__).resolve().parents[2] / "clients"
DATA = resources.EXAMPLES / "ultrasound.csv"

R = """
arguments <- commandArgs(TRUE)
fit <- jointdta::jdta_fit(
  read.csv(arguments[2]), server = arguments[1], seed = 0, engine = "embedded", chains = 2, warmup = 100,
  draws = 100, adapt_delta = 0.8, priors = list(sensitivity_1 = c(0.2, 0.6)), prevalences = 0.01,
  compare_models = TRUE
)
exact <- function(x) if (is.double(x)) I(sprintf("%a", x)) else I(x)
cat(jsonlite::toJSON(list(
  frames = lapply(Filter(is.data.frame, unclass(fit)), lapply, exact),
  draws = exact(as.vector(jointdta::jdta_draws(fit, "sensitivity_1")))
)))
"""

NODE = """
import { Client } from "./dist/src/index.js";
const [address, path] = process.argv.slice(1);
const client = new Client({ address });
const { id } = await client.submit({
  dataset: await client.readFile(path), seed: 0, engine: "ENGINE_EMBEDDED",
  sampler: { chains: 2, warmup: 100, draws: 100, adaptDelta: 0.8 },
  priors: [{ parameter: "sensitivity_1", interval: { lower: 0.2, upper: 0.6 } }], prevalences: [0.01],
});
const { estimates } = await client.result(id);
console.log(JSON.stringify({ estimates, draws: (await client.draws(id)).sensitivity_1.flat() }));
client.close();
"""


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def fit(client):
    return client.fit(
        jd.example("ultrasound"),
        seed=0,
        engine="embedded",
        chains=2,
        warmup=100,
        draws=100,
        adapt_delta=0.8,
        priors={"sensitivity_1": (0.2, 0.6)},
        prevalences=0.01,
        compare_models=True,
    )


def test_r_agrees_with_python(fit, server, tmp_path):
    need(shutil.which("Rscript"), "R")
    missing = run("Rscript", "-e", 'cat(setdiff(c("curl", "jsonlite", "RProtoBuf"), .packages(TRUE)))')
    need(not missing, f"R's {missing}")
    run("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", tmp_path, CLIENTS / "r")
    (tmp_path / "fit.R").write_text(R)
    libraries = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("R_LIBS")]))
    output = run("Rscript", tmp_path / "fit.R", server.address, DATA, env=os.environ | {"R_LIBS": libraries})
    found = json.loads(output)

    def numbers(values):
        return [float.fromhex(value) for value in values if value not in ("NA", "NaN")]

    assert numbers(found["draws"]) == list(fit.draws("sensitivity_1")["sensitivity_1"])
    del found["frames"]["diagnostics"]  # A dict in Python.
    parts = {name for name in dir(fit) if hasattr(getattr(fit, name), "columns")}
    assert set(found["frames"]) == parts
    for part, columns in found["frames"].items():
        frame = getattr(fit, part)
        assert list(columns) == list(frame.columns), part
        for name, values in columns.items():
            if frame[name].dtype.kind == "f":
                assert numbers(values) == list(frame[name].dropna()), (part, name)
            elif frame[name].dtype == "Int64":
                assert [value for value in values if value not in (None, "NA")] == list(frame[name].dropna())
            elif name != "counts":
                assert values == list(frame[name]), (part, name)


def test_node_agrees_with_python(fit, server):
    need(shutil.which("node") and shutil.which("npm"), "Node")
    folder = CLIENTS / "node"
    need((folder / "node_modules").is_dir(), "What `npm ci` brings to clients/node")
    run("npm", "run", "build", cwd=folder)
    found = json.loads(run("node", "--input-type=module", "-e", NODE, server.address, DATA, cwd=folder))
    assert found["draws"] == list(fit.draws("sensitivity_1")["sensitivity_1"])
    for column in ("name", "median", "lower", "upper", "rhat", "mcse"):
        assert [estimate[column] for estimate in found["estimates"]] == list(fit.estimates[column])
