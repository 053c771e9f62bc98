# gRPC over curl: one HTTP/2 POST a call, length-prefixed messages, and the status in the trailers.

# The addresses that have answered in this session. One that never has is more likely mistyped
# than restarting, so it gets only a moment's patience.
reached <- new.env(parent = emptyenv())

call_unary <- function(server, method, request = list()) {
  responses <- call_collect(server, method, request)
  if (length(responses) != 1) abort("server_error", paste0("The server's answer to ", method, " is malformed."))
  responses[[1]]
}

# Every response of a call, which starts again if the connection drops.
call_collect <- function(server, method, request) {
  body <- frame_request(method, request)
  retrying(server, function() {
    responses <- list()
    call_once(server, method, body, function(response) responses[[length(responses) + 1]] <<- response)
    responses
  })
}

# Tries until `attempt` returns, or the server has been lost for `retry_for` seconds.
# `progressed` says whether the attempt that just failed got anywhere, which renews that time.
retrying <- function(server, attempt, progressed = function() FALSE) {
  deadline <- NULL
  repeat {
    outcome <- tryCatch(list(value = attempt()), jdta_unreachable = identity)
    if (!inherits(outcome, "error")) {
      return(outcome$value)
    }
    if (progressed() || is.null(deadline)) {
      deadline <- now() + if (is.null(reached[[server$address]])) min(1, server$retry_for) else server$retry_for
      delay <- 0.1
    }
    if (!outcome$transient || now() >= deadline) stop(outcome)
    Sys.sleep(delay)
    delay <- min(2 * delay, 1)
  }
}

now <- function() proc.time()[["elapsed"]]

frame_request <- function(method, request) {
  bytes <- encode(paste0(method, "Request"), request)
  c(as.raw(0), writeBin(length(bytes), raw(), size = 4, endian = "big"), bytes)
}

call_once <- function(server, method, body, on_response, timeout = server$timeout) {
  server <- locate(server)
  handle <- grpc_handle(server, method, body, timeout)
  pool <- curl::new_pool()
  reader <- frame_reader()
  ended <- NULL
  curl::multi_add(
    handle,
    pool = pool,
    data = function(bytes, ...) reader$add(bytes),
    done = function(response) ended <<- list(),
    fail = function(message) ended <<- list(failure = message)
  )
  on.exit(curl::multi_cancel(handle))
  started <- heard <- now()
  while (is.null(ended)) {
    # curl swallows an interrupt that comes while it runs, so it only polls, and R does the waiting.
    suspendInterrupts(curl::multi_run(timeout = 0, pool = pool))
    if (reader$fresh()) {
      heard <- now()
      for (bytes in reader$take()) {
        reached[[server$address]] <- TRUE
        on_response(decode(paste0(method, "Response"), bytes))
      }
    } else if (is.null(ended)) {
      uploading <- heard == started && length(body) > 65536
      Sys.sleep(if (uploading) 0.001 else min(0.05, 0.001 + (now() - heard) / 20))
    }
  }
  if (timeout > 0 && !is.null(ended$failure) && now() - started >= timeout - 0.01) {
    abort("unreachable", paste("The server at", server$address, "did not answer in time."), transient = FALSE)
  }
  response <- curl::handle_data(handle)
  if (!is.null(ended$failure) && response$times[["pretransfer"]] > 0 && !is.null(body)) probe_refusal(server, method)
  check_status(server, response, ended$failure, method)
  if (reader$incomplete()) abort_unreachable(server, "its answer was cut short")
}

# A server that refuses a token, or has too many calls open, answers without reading the request and resets
# the stream, at which curl drops the answer. A call with no body is not reset, and can change nothing.
probe_refusal <- function(server, method) {
  tryCatch(
    call_once(server, method, NULL, identity, timeout = 5),
    jdta_error = function(error) if (inherits(error, c("jdta_unauthenticated", "jdta_limit_exceeded"))) stop(error)
  )
}

grpc_handle <- function(server, method, body, timeout) {
  handle <- curl::new_handle(
    url = paste0(if (server$tls) "https" else "http", "://", server$address, "/jointdta.v1.JointDtaService/", method),
    http_version = 5L, # HTTP/2 with prior knowledge
    customrequest = "POST",
    followlocation = FALSE, forbid_reuse = TRUE, httpproxytunnel = TRUE,
    connecttimeout = 20L, timeout_ms = ceiling(1000 * timeout), tcp_keepalive = TRUE, low_speed_time = 0L
  )
  if (!is.null(body)) curl::handle_setopt(handle, post = TRUE, postfieldsize = length(body), postfields = body)
  # A proxy would carry a loopback call, and its token, off this machine.
  if (server$loopback) curl::handle_setopt(handle, noproxy = "*")
  if (nzchar(server$tls_ca)) curl::handle_setopt(handle, cainfo = server$tls_ca)
  headers <- list("content-type" = "application/grpc", te = "trailers", "user-agent" = "jointdta-r")
  if (nzchar(server$token)) headers$authorization <- paste("Bearer", server$token)
  if (nzchar(server$traceparent %||% "")) headers$traceparent <- server$traceparent
  curl::handle_setheaders(handle, .list = headers)
}

# Splits a byte stream into messages, whatever the chunks in which it comes.
frame_reader <- function() {
  chunks <- list()
  held <- 0
  needed <- 5
  added <- FALSE
  list(
    add = function(bytes) {
      chunks[[length(chunks) + 1]] <<- bytes
      held <<- held + length(bytes)
      added <<- TRUE
    },
    fresh = function() added,
    incomplete = function() held > 0,
    take = function() {
      added <<- FALSE
      messages <- list()
      if (held < needed) {
        return(messages)
      }
      bytes <- unlist(chunks)
      used <- 0
      repeat {
        needed <<- if (held - used < 5) 5 else 5 + sum(as.integer(bytes[used + 2:5]) * 256^(3:0))
        # A first byte other than zero means compression, which was not asked for, or no gRPC at all.
        if (held - used < needed || bytes[used + 1] != 0) break
        messages[[length(messages) + 1]] <- bytes[used + 5 + seq_len(needed - 5)]
        used <- used + needed
      }
      held <<- held - used
      chunks <<- list(bytes[used + seq_len(held)])
      messages
    }
  )
}

check_status <- function(server, response, failure, method) {
  lines <- strsplit(rawToChar(response$headers), "\r?\n", useBytes = TRUE)[[1]]
  header <- function(name) {
    found <- grep(paste0("^", name, ":"), lines, ignore.case = TRUE, value = TRUE, useBytes = TRUE)
    if (length(found) > 0) trimws(sub("^[^:]*:", "", found[length(found)]))
  }
  status <- header("grpc-status")
  details <- curl::curl_unescape(header("grpc-message") %||% paste("gRPC status", status))
  if (is.null(status)) {
    http <- response$status_code
    if (http %in% c(0, 200)) {
      abort_unreachable(server, failure %||% "the call ended with no status", !any(grepl("certificate", failure)))
    }
    # The answer is a proxy's. This is gRPC's own mapping of HTTP's statuses.
    status <- switch(as.character(http), "401" = "16", "403" = "7", "429" = , "502" = , "503" = , "504" = "14", "2")
    details <- switch(status,
      "14" = paste("HTTP", http),
      "2" = paste0("The server at ", server$address, " is not jointdta (HTTP ", http, ")."),
      paste0("The server at ", server$address, " refused the call (HTTP ", http, "). Check the token.")
    )
  }
  Encoding(details) <- "UTF-8"
  switch(status,
    "0" = NULL,
    "3" = abort_problems(read_problems(header("jointdta-problems-bin"), details)),
    # A watch sets no deadline, so one that passes was set on the way, as by a proxy.
    "4" = abort_unreachable(server, details, transient = method == "WatchFit"),
    "5" = abort("not_found", details),
    "6" = refuse("request_id", details),
    "7" = ,
    "16" = abort("unauthenticated", details),
    "8" = abort("limit_exceeded", details),
    "9" = abort("no_result", details),
    "12" = abort("server_error", paste("The server at", server$address, "is not jointdta, or is too old for this call.")),
    "1" = , # A server that is stopping may end its calls with CANCELLED.
    "14" = abort_unreachable(server, details),
    abort("server_error", details)
  )
}

abort_unreachable <- function(server, cause, transient = TRUE) {
  hint <- if (curl::curl_version()$http2) {
    "Check that it is running, and whether it uses TLS."
  } else {
    "The curl package here is built without HTTP/2, which jointdta needs."
  }
  message <- paste0("The server at ", server$address, " is not available (", sub("[. ]+$", "", cause), "). ", hint)
  abort("unreachable", message, transient = transient)
}

read_problems <- function(trailer, details) {
  # gRPC leaves out base64's padding.
  padded <- paste0(trailer %||% "", strrep("=", -nchar(trailer %||% "") %% 4))
  found <- decode("Problems", if (nzchar(padded)) jsonlite::base64_dec(padded) else raw())
  further <- c(
    if (length(found$problems) == 0) details,
    if (found$omitted > 0) paste("There are", found$omitted, "more problems.")
  )
  to_frame("Problem", c(found$problems, lapply(further, function(text) list(study = "", field = "", message = text))))
}
