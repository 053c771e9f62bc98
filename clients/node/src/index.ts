export { Client } from "./client.js";
export type { FitEvent, FitResult, ListOptions, ReadOptions, RunOptions, WatchOptions } from "./client.js";
export { type ErrorKind, JointDtaError } from "./errors.js";
export type * as v1 from "./generated/v1.js";
export type { ClientOptions } from "./transport.js";
