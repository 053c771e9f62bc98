// Writes src/generated/ from proto/. The options match those with which src/protocol.ts loads it.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const generator = createRequire(import.meta.url).resolve("@grpc/proto-loader/build/bin/proto-loader-gen-types.js");
for (const folder of ["src/generated", "dist"]) rmSync(folder, { recursive: true, force: true });
execFileSync(
  process.execPath,
  [
    generator,
    ...["--longs=Number", "--enums=String", "--defaults", "--oneofs", "--includeComments"],
    ...["--inputTemplate=%sInit", "--outputTemplate=%s", "--importFileExtension=.js"],
    ...["--grpcLib=@grpc/grpc-js", "--includeDirs=proto", "--outDir=src/generated"],
    ...["--", "jointdta/v1/service.proto"],
  ],
  { stdio: "inherit" },
);

const modules = readdirSync("src/generated/jointdta/v1").map((file) => file.replace(/\.ts$/, ".js"));
writeFileSync("src/generated/v1.ts", modules.map((file) => `export type * from "./jointdta/v1/${file}";\n`).join(""));
