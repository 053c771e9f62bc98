// The channel: credentials, retries, and gRPC statuses as errors.
import { readFileSync } from "node:fs";
import { isIPv4 } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import * as grpc from "@grpc/grpc-js";
import { type ErrorKind, invalid, JointDtaError, refusal } from "./errors.js";
import { checkMessage, decodeProblems, service } from "./protocol.js";

export interface ClientOptions {
  /** `HOST:PORT`, or `https://HOST:PORT` for TLS. The default is JOINTDTA_SERVER, then 127.0.0.1:50051. */
  address?: string;
  /** The bearer token. The default is JOINTDTA_TOKEN. */
  token?: string;
  /** The path of a PEM file of certificates to trust, which turns TLS on. The default is JOINTDTA_TLS_CA. */
  tlsCa?: string;
  /** Allow the token to go beyond loopback without TLS. Setting JOINTDTA_INSECURE=1 does too. */
  insecure?: boolean;
  /** How long one call may take; 10 minutes by default. Watching a fit has no limit. */
  timeoutMs?: number;
  /** How long to keep trying after the server is lost; a minute by default. */
  retryForMs?: number;
  /** A W3C trace context to send with every call, for the server's logs. The default is TRACEPARENT, if well formed. */
  traceparent?: string;
}

type Service = typeof service;
type Method = keyof Service & string;
type Request<M extends Method> = Parameters<Service[M]["requestSerialize"]>[0];
type Response<M extends Method> = ReturnType<Service[M]["responseDeserialize"]>;

const KINDS: Partial<Record<grpc.status, ErrorKind>> = {
  [grpc.status.ALREADY_EXISTS]: "invalid_input",
  [grpc.status.UNAUTHENTICATED]: "unauthenticated",
  [grpc.status.PERMISSION_DENIED]: "unauthenticated",
  [grpc.status.NOT_FOUND]: "not_found",
  [grpc.status.FAILED_PRECONDITION]: "no_result",
  [grpc.status.RESOURCE_EXHAUSTED]: "limit_exceeded",
};

/** A call that may work if it is made again. */
export class Lost extends JointDtaError {}

export class Transport {
  readonly #address: string;
  readonly #client: grpc.Client;
  readonly #metadata = new grpc.Metadata();
  readonly #timeoutMs: number;
  readonly #retryForMs: number;
  #reached = false;

  constructor({
    address = process.env.JOINTDTA_SERVER || "127.0.0.1:50051",
    token = process.env.JOINTDTA_TOKEN ?? "",
    tlsCa = process.env.JOINTDTA_TLS_CA,
    insecure = process.env.JOINTDTA_INSECURE === "1",
    timeoutMs = 600_000,
    retryForMs = 60_000,
    traceparent,
  }: ClientOptions) {
    const [, scheme, host, port] = /^(?:(https?):\/\/)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?\/?$/i.exec(address) ?? [];
    if (host === undefined) {
      throw invalid(`The address must be HOST:PORT or https://HOST:PORT, not "${address}".`, "address");
    }
    const https = scheme?.toLowerCase() === "https";
    const tls = https || Boolean(tlsCa);
    const loopback = /^(localhost|\[::1\])$/i.test(host) || (isIPv4(host) && host.startsWith("127."));
    this.#address = `${host}:${port ?? (https ? 443 : scheme ? 80 : 50051)}`;
    this.#timeoutMs = timeoutMs;
    this.#retryForMs = retryForMs;

    token = token.trim();
    if (/[^!-~]/.test(token)) throw invalid("A token is made of ASCII letters, digits and punctuation.", "token");
    if (token && !(tls || loopback || insecure)) {
      const advice = "Use TLS, or set `insecure` on a network that you trust.";
      throw invalid(`The token would go to ${this.#address} in clear text. ${advice}`, "token");
    }
    if (token) this.#metadata.set("authorization", `Bearer ${token}`);

    const trace = traceparent ?? process.env.TRACEPARENT ?? "";
    if (/^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/.test(trace)) this.#metadata.set("traceparent", trace);
    else if (traceparent) {
      throw invalid("A traceparent is of the form 00-<32 hex digits>-<16 hex digits>-01.", "traceparent");
    }

    const credentials = tls
      ? grpc.credentials.createSsl(tlsCa ? readFileSync(tlsCa) : null)
      : grpc.credentials.createInsecure();
    this.#client = new grpc.Client(`dns:${this.#address}`, credentials, {
      "grpc.max_receive_message_length": -1,
      "grpc.keepalive_time_ms": 60_000,
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": 1000,
      "grpc.use_local_subchannel_pool": 1,
      // A proxy would carry a loopback call, and its token, off this machine.
      "grpc.enable_http_proxy": loopback ? 0 : 1,
    });
  }

  close(): void {
    this.#client.close();
  }

  /** One try at a call, unary or streaming: on the wire they differ only in the number of responses. */
  async *open<M extends Method>(method: M, request: Request<M>, signal?: AbortSignal): AsyncGenerator<Response<M>> {
    signal?.throwIfAborted();
    checkMessage(request, `${method}Request`);
    const { path, requestSerialize, responseDeserialize } = service[method] as grpc.MethodDefinition<unknown, unknown>;
    const deadline = method === "WatchFit" ? Infinity : Date.now() + this.#timeoutMs;
    const call = this.#client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      this.#metadata,
      { deadline },
    );
    const cancel = () => call.cancel();
    call.on("error", () => {}); // Cancelling raises one, after the loop below has stopped listening.
    signal?.addEventListener("abort", cancel);
    try {
      for await (const response of call) {
        this.#reached = true;
        yield response;
      }
    } catch (error) {
      signal?.throwIfAborted();
      throw this.#translate(error as grpc.ServiceError, deadline);
    } finally {
      signal?.removeEventListener("abort", cancel);
      cancel();
    }
  }

  /** Every response of a call, which starts again if the connection drops. */
  async collect<M extends Method>(method: M, request: Request<M>, onRetry?: () => void): Promise<Response<M>[]> {
    const pause = this.patience();
    for (;;) {
      try {
        const responses = [];
        for await (const response of this.open(method, request)) responses.push(response);
        return responses;
      } catch (error) {
        await pause(error);
        onRetry?.();
      }
    }
  }

  async call<M extends Method>(method: M, request: Request<M>): Promise<Response<M>> {
    return (await this.collect(method, request))[0]!;
  }

  /** A function that waits before another try, or throws the error if there should be none. */
  patience(signal?: AbortSignal): (error: unknown) => Promise<void> {
    let deadline: number | undefined;
    let delay = 50;
    return async (error) => {
      // A server that has never answered is more likely mistyped than restarting.
      deadline ??= performance.now() + (this.#reached ? this.#retryForMs : Math.min(1000, this.#retryForMs));
      if (!(error instanceof Lost) || performance.now() >= deadline) throw error;
      delay = Math.min(2 * delay, 1000);
      await sleep(delay, undefined, { signal }).catch(() => signal?.throwIfAborted());
    };
  }

  #translate({ code, details, metadata }: grpc.ServiceError, deadline: number): JointDtaError {
    const server = `The server at ${this.#address}`;
    // grpc-js reports some broken connections as INTERNAL, and a stopping server may send CANCELLED.
    const broken = code === grpc.status.INTERNAL && /RST_STREAM|ECONNRESET|^Write error: /.test(details);
    if (code === grpc.status.UNAVAILABLE || code === grpc.status.CANCELLED || broken) {
      const advice = "Check that it is running, and whether it uses TLS.";
      return new Lost("unreachable", `${server} is not available (${details.trim()}). ${advice}`);
    }
    if (code === grpc.status.DEADLINE_EXCEEDED) {
      // With none of our own, the deadline was set on the way, as by a proxy.
      return new (deadline === Infinity ? Lost : JointDtaError)("unreachable", `${server} did not answer in time.`);
    }
    if (code !== grpc.status.INVALID_ARGUMENT) return new JointDtaError(KINDS[code] ?? "server_error", details);

    const [trailer] = metadata.get("jointdta-problems-bin");
    if (!Buffer.isBuffer(trailer)) return invalid(details, "");
    const { problems, omitted } = decodeProblems(trailer);
    const more = `There are ${omitted} more problems.`;
    if (omitted) problems.push({ study: "", field: "", message: more, designs: [] });
    return refusal(problems);
  }
}
