// Real `jointdta serve` processes on loopback. The command must be on the PATH.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

export interface Server {
  address: string;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export async function serve(folder: string, ...flags: string[]): Promise<Server> {
  const places = ["--data-dir", join(folder, "store"), "--cache-dir", join(folder, "cache")];
  const child = spawn("jointdta", ["serve", "--port", "0", "--drain-seconds", "0", ...places, ...flags]);
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const exited = once(child, "exit");
  const [line] = await Promise.race([once(child.stdout, "data"), exited.then(() => [])]);
  if (line === undefined) throw new Error(`jointdta serve did not start:\n${log}`);
  return {
    address: String(line).trim().replace("listening on ", ""),
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await exited;
    },
  };
}
