import type { Problem } from "./generated/jointdta/v1/Problem.js";
import type { SheetReading } from "./generated/jointdta/v1/SheetReading.js";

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
    /** For a refused file or table: how far it was read, and the `choices` that may mend it. */
    readonly reading?: SheetReading,
  ) {
    super(message);
  }
}

export function invalid(reason: string, field: string, study = ""): JointDtaError {
  const message = study ? `${study}: ${reason}` : reason;
  return refusal([{ study, field, message, designs: [] }]);
}

export function refusal(problems: Problem[], reading?: SheetReading): JointDtaError {
  return new JointDtaError("invalid_input", problems.map(({ message }) => message).join("\n"), problems, "", reading);
}
