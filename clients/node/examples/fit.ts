// Fits a file, by default the ultrasound example, on the server in JOINTDTA_SERVER. Ctrl-C cancels.
import { fileURLToPath } from "node:url";
import { Client, JointDtaError } from "../src/index.js";

const path = process.argv[2] ?? fileURLToPath(new URL("../../examples/ultrasound.csv", import.meta.url));
const client = new Client();
const interrupt = new AbortController();
process.once("SIGINT", () => interrupt.abort());

try {
  const dataset = await client.readFile(path);
  for await (const event of client.run({ dataset, seed: 1 }, { signal: interrupt.signal })) {
    if (event.event === "queued" && event.queued.position > 1) {
      console.error(`Number ${event.queued.position} in the queue.`);
    } else if (event.event === "progress") {
      const line = `Sampling: ${Math.floor(100 * event.progress.fraction)}% ${event.progress.note}`;
      process.stderr.write(`\r${line.padEnd(79)}`);
    } else if (event.event === "result") {
      process.stderr.write("\n");
      const { spec, engineVersion } = event.result.provenance!;
      console.log(`Engine: ${spec!.engine.replace("ENGINE_", "").toLowerCase()} (${engineVersion})`);
      for (const { message } of event.result.warnings) console.log(`Warning: ${message}`);
      const { estimates, pooledPrevalence } = event.result;
      for (const estimate of [...estimates, ...pooledPrevalence]) {
        const { quantity, name, median, lower, upper, studyCount, directStudyCount, warnings } = estimate;
        const figure = `${median.toFixed(3)} (${lower.toFixed(3)} to ${upper.toFixed(3)})`;
        const direct = directStudyCount === undefined ? "" : `, ${directStudyCount} with both tests`;
        const line = [(quantity?.label ?? name).padEnd(30), figure, `${studyCount} studies${direct}`, ...warnings];
        console.log([...line, ...(event.result.diagnostics!.converged ? [] : ["not_converged"])].join("  "));
      }
    } else if (event.event === "failure" || event.event === "cancelled") {
      console.error(event.event === "failure" ? event.failure.message : "The fit was cancelled.");
      process.exitCode = 1;
    }
  }
} catch (error) {
  if (!(error instanceof JointDtaError || interrupt.signal.aborted)) throw error;
  console.error(error instanceof JointDtaError ? error.message : "\nThe fit was cancelled.");
  process.exitCode = 1;
} finally {
  client.close();
}
