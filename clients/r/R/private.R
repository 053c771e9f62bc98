# The server that this R process starts for itself.

session <- new.env(parent = emptyenv())
session$usual_address <- "127.0.0.1:50051"

home <- function(...) file.path(path.expand(tools::R_user_dir("jointdta", "data")), ...)

# For a call that names no server. The choice holds for the session, so that its fits are all in one place.
needs_private <- function(usual) {
  if (is.null(session$needs_private)) {
    usual[c("timeout", "retry_for")] <- list(5, 0)
    session$needs_private <- is.null(reached[[usual$address]]) && tryCatch(
      is.null(call_unary(usual, "GetServerInfo")),
      jdta_error = function(error) inherits(error, c("jdta_unreachable", "jdta_server_error"))
    )
  }
  session$needs_private
}

# It has no port or token until each call, so a saved fit finds the private server of any later process.
as_private <- function(server) {
  utils::modifyList(server, list(private = TRUE, address = "private", loopback = TRUE, tls = FALSE, tls_ca = "", token = ""))
}

locate <- function(server) {
  if (!isTRUE(server$private)) {
    return(server)
  }
  is_new <- !private_is_running()
  if (is_new) session$running <- start_private()
  server[c("private", "address", "token")] <- list(FALSE, session$running$address, session$running$token)
  if (is_new) mention_unfinished(server)
  server
}

# A forked R process inherits the record of its parent's server.
private_is_running <- function() identical(session$running$owner, Sys.getpid()) && session$running$process$is_alive()

start_private <- function() {
  command <- find_jointdta()
  message("Starting a private jointdta server. It keeps its fits in ", home("fits"), ".")
  log <- tempfile("jointdta-", tempdir(check = TRUE), ".log")
  arguments <- c(
    "serve", "--private-to", Sys.getpid(), "--port", 0, "--data-dir", home("fits"),
    "--retention-days", 0, "--drain-seconds", 0, "--log-level", "error", "--log-format", "text"
  )
  # The server watches this process, and so ends even if R is killed.
  process <- tryCatch(
    processx::process$new(
      command, arguments,
      stdout = "|", stderr = log, env = python_environment(), cleanup = FALSE, windows_hide_window = TRUE
    ),
    error = function(error) abort_start(command, "It cannot be run.")
  )
  token <- said <- character()
  on.exit(if (length(token) == 0) process$kill())
  value <- function(prefix) sub(prefix, "", trimws(said[startsWith(said, prefix)]), fixed = TRUE)
  deadline <- now() + 300
  while (length(token) == 0) {
    if (now() > deadline) abort_start(command, "It was not ready within five minutes.")
    if (!process$is_alive()) abort_start(command, utils::tail(readLines(log, warn = FALSE), 3))
    Sys.sleep(0.05)
    said <- c(said, process$read_output_lines())
    token <- value("token ")
  }
  list(process = process, owner = Sys.getpid(), address = value("listening on "), token = token)
}

abort_start <- function(command, cause) {
  if (any(grepl("unrecognized arguments", cause))) cause <- "It is too old: upgrade it."
  abort("unreachable", paste(c(paste0(command, " did not start a private server."), cause), collapse = "\n"), transient = FALSE)
}

mention_unfinished <- function(server) {
  count <- nrow(jdta_list(server, state = c("queued", "running")))
  if (count > 0) {
    message("Unfinished fits, which it will carry on with: ", count, ". See jdta_list() and jdta_cancel().")
  }
}

stop_private <- function() {
  if (private_is_running()) {
    process <- session$running$process
    if (.Platform$OS.type == "unix" && process$signal(tools::SIGTERM)) process$wait(10000)
    process$kill()
  }
}

.onUnload <- function(libpath) stop_private()

find_jointdta <- function() {
  found <- c(Sys.which("jointdta"), program_in(installed_environment(), "jointdta"))
  found <- unname(found[file.exists(found)])
  if (length(found) == 0) {
    abort("unreachable", transient = FALSE, paste(
      "There is no server to use, and no jointdta command with which to start one.",
      "Run jdta_install(), put jointdta on the PATH, or name a `server`."
    ))
  }
  found[1]
}

# This process's, without what would open a private server to others or send its fits elsewhere.
python_environment <- function() {
  variables <- unclass(Sys.getenv())
  harmless <- "^JOINTDTA_(MAX_.*|CACHE_.*|ENGINE|THREADS|CONCURRENCY|WORKER_TIMEOUT|DEBUG|PORTABLE)$"
  variables <- variables[!startsWith(names(variables), "JOINTDTA_") | grepl(harmless, names(variables))]
  # R puts its own folders first, where their libraries would stand in for Python's.
  script <- paste0(R.home("etc"), Sys.getenv("R_ARCH"), "/ldpaths")
  if ("LD_LIBRARY_PATH" %in% names(variables) && file.exists(script)) {
    show <- c("-c", 'unset LD_LIBRARY_PATH; . "$0"; printf %s "$LD_LIBRARY_PATH"', script)
    folders <- strsplit(c(variables[["LD_LIBRARY_PATH"]], processx::run("/bin/sh", show)$stdout), ":", fixed = TRUE)
    variables[["LD_LIBRARY_PATH"]] <- paste(setdiff(folders[[1]], folders[[2]]), collapse = ":")
  }
  variables
}
