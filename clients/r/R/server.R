#' Say how to reach a server
#'
#' Every function with a `server` argument takes an address, or the result of `jdta_server()` when
#' there is a token or a certificate to give. Nothing is sent until then.
#'
#' @section The private server:
#' If no server is named, and none answers at `127.0.0.1:50051`, R starts a private one. That needs the
#' `jointdta` command, on the PATH or from [jdta_install()]. It listens on loopback, takes a token that
#' only this R process has, and ends when R does. A server that was named is never replaced.
#'
#' All your private servers keep their fits in one store, under `tools::R_user_dir("jointdta")`, until
#' [jdta_delete()] removes them. So a fit's draws and exports can be had in any later R process on
#' this machine. A fit that is unfinished when R ends starts again on another private server.
#'
#' @param address `"HOST:PORT"`, or `"https://HOST:PORT"` for TLS with a publicly trusted
#'   certificate. The default is the environment variable `JOINTDTA_SERVER`, then `"127.0.0.1:50051"`
#'   if a server answers there, and then a private server.
#' @param token The bearer token. The default is `JOINTDTA_TOKEN`. It is never printed, nor saved
#'   with a fit.
#' @param tls_ca A PEM file of certificates to trust, which turns TLS on. The default is
#'   `JOINTDTA_TLS_CA`.
#' @param insecure Allow the token to go beyond this machine without TLS. Setting
#'   `JOINTDTA_INSECURE` to 1 does too.
#' @param timeout The seconds that one call may take. Waiting for a fit has no limit.
#' @param retry_for The seconds for which to keep trying after the server is lost.
#' @param traceparent A W3C trace context to send with every call, which the server puts in its logs.
#'   The default is `TRACEPARENT`, if that is well formed.
#' @param private `TRUE` uses the private server whatever else is running, and `FALSE` never starts one.
#' @return `jdta_server()` returns an object to pass as `server`. `jdta_info()` returns a list of the
#'   server's `version`, its `engines` (best first) and a data frame of its `limits`.
#' @examples
#' jdta_server("https://dta.example.org", token = "my-token")
#' @examplesIf nzchar(Sys.getenv("JOINTDTA_SERVER"))
#' jdta_info()
#' @export
jdta_server <- function(address = NULL, token = NULL, tls_ca = NULL, insecure = FALSE,
                        timeout = 600, retry_for = 60, traceparent = NULL, private = NA) {
  described <- length(c(address, token, tls_ca)) > 0
  if (!identical(private, NA) && check_flag(private, "private") && described) {
    refuse("private", "A private server takes no `address`, `token` or `tls_ca`.")
  }
  address <- check_string(address %||% Sys.getenv("JOINTDTA_SERVER"), "address")
  server <- parse_address(if (nzchar(address)) address else session$usual_address)
  server$private <- if (is.na(private) && (described || nzchar(address))) FALSE else private
  server$tls_ca <- certificate_file(check_string(tls_ca %||% Sys.getenv("JOINTDTA_TLS_CA"), "tls_ca"))
  server$tls <- server$tls || nzchar(server$tls_ca)
  server$insecure <- check_flag(insecure, "insecure") || Sys.getenv("JOINTDTA_INSECURE") == "1"
  server$timeout <- check_number(timeout, "timeout")
  server$retry_for <- check_number(retry_for, "retry_for")
  server$token <- check_token(token %||% Sys.getenv("JOINTDTA_TOKEN"), server)
  server$traceparent <- check_trace(traceparent)
  structure(if (isTRUE(private)) as_private(server) else server, class = "jdta_server")
}

#' @param server An address, or the result of [jdta_server()]. By default, R starts a private server if
#'   there is no other.
#' @rdname jdta_server
#' @export
jdta_info <- function(server = jdta_server()) {
  info <- call_unary(as_server(server), "GetServerInfo")
  list(version = info$version, engines = info$engines, limits = to_frame("Limit", info$limits))
}

#' @export
print.jdta_server <- function(x, ...) {
  where <- if (isTRUE(x$private)) "private jointdta server" else paste("jointdta server at", x$address)
  notes <- c(if (x$tls) "TLS", if (nzchar(x$token)) "with a token", if (anyNA(x$private)) "or else a private one")
  cat("<", paste(c(where, notes), collapse = ", "), ">\n", sep = "")
  invisible(x)
}

as_server <- function(server) {
  if (!inherits(server, "jdta_server")) server <- jdta_server(server)
  if (anyNA(server$private)) {
    server$private <- FALSE
    if (needs_private(server)) server <- as_private(server)
  }
  server
}

parse_address <- function(address) {
  pattern <- "^(?:(https?)://)?(\\[[0-9A-Fa-f:.]+\\]|[\\w.-]+)(?::([0-9]{1,5}))?/?$"
  parts <- regmatches(trimws(address), regexec(pattern, trimws(address), perl = TRUE))[[1]]
  if (length(parts) == 0 || isTRUE(!as.integer(parts[4]) %in% c(NA, 1:65535))) {
    refuse_value("address", "HOST:PORT or https://HOST:PORT", address)
  }
  port <- if (nzchar(parts[4])) parts[4] else switch(parts[2], https = 443, http = 80, 50051)
  list(
    address = paste0(parts[3], ":", port),
    tls = parts[2] == "https",
    loopback = grepl("^(localhost|\\[::1\\]|127(\\.(25[0-5]|2[0-4][0-9]|1?[0-9]?[0-9])){3})$", tolower(parts[3]))
  )
}

certificate_file <- function(path) {
  if (!nzchar(path)) {
    return("")
  }
  if (length(grepRaw("-----BEGIN CERTIFICATE-----", read_bytes(path, "tls_ca"), fixed = TRUE)) == 0) {
    refuse("tls_ca", "The file ", path, " holds no certificate in PEM form.")
  }
  normalizePath(path)
}

check_token <- function(token, server) {
  if (!is.character(token) || length(token) != 1 || is.na(token) || grepl("[^!-~]", trimws(token), perl = TRUE)) {
    refuse("token", "A token is one string of ASCII letters, digits and punctuation.")
  }
  token <- trimws(token)
  if (nzchar(token) && !(server$tls || server$loopback || server$insecure)) {
    refuse(
      "token", "The token would go to ", server$address, " in clear text. Use TLS (https://", server$address,
      ", or `tls_ca`), or give `insecure = TRUE` to jdta_server() on a network that you trust."
    )
  }
  token
}

check_trace <- function(given) {
  value <- check_string(given %||% Sys.getenv("TRACEPARENT"), "traceparent")
  if (grepl("^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}\\z", value, perl = TRUE)) {
    return(value)
  }
  if (nzchar(given %||% "")) refuse_value("traceparent", "of the form 00-<32 hex digits>-<16 hex digits>-01", given)
  ""
}

# A fit holds its server without the token, so that it is safe to save and share. The token stays
# here for the session; in a later one it comes from the environment.
tokens <- new.env(parent = emptyenv())

without_token <- function(server, id) {
  tokens[[paste(server$address, id)]] <- server$token
  server$token <- ""
  server
}

server_of <- function(fit, server) {
  if (!is.null(server) || !inherits(fit, "jdta_fit")) {
    return(as_server(server))
  }
  server <- fit$server
  server$token <- check_token(tokens[[paste(server$address, fit$id)]] %||% Sys.getenv("JOINTDTA_TOKEN"), server)
  server
}

id_of <- function(fit) if (inherits(fit, "jdta_fit")) fit$id else check_string(fit, "fit")
