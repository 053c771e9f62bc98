import type { Problem } from "./generated/jointdta/v1/Problem.js";

export type ErrorKind =
  | "invalid_input"
  | "unreachable"
  | "unauthenticated"
  | "not_found"
  | "no_result"
  | "limit_exceeded"
  | "fit_failed"
  | "fit_cancelled"
  | "server_error";

/** Every error that the client throws on purpose. Its message is fit to show a user. */
export class JointDtaError extends Error {
  override readonly name = "JointDtaError";

  constructor(
    readonly kind: ErrorKind,
    message: string,
    /** For `invalid_input`, every reason, by study and field. */
    readonly problems: Problem[] = [],
    /** For `fit_failed`, a stable name for the cause. */
    readonly code = "",
  ) {
    super(message);
  }
}

export function invalid(reason: string, field: string, study = ""): JointDtaError {
  const message = study ? `${study}: ${reason}` : reason;
  return new JointDtaError("invalid_input", message, [{ study, field, message }]);
}
