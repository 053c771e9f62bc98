need <- function(command) {
  if (!nzchar(Sys.which(command))) {
    reason <- paste("the", command, "command is not on the PATH")
    if (Sys.getenv("CI") == "true") stop(reason) else skip(reason)
  }
}

wait_until <- function(done, seconds = 120) {
  deadline <- Sys.time() + seconds
  while (!done()) {
    if (Sys.time() > deadline) stop("timed out")
    Sys.sleep(0.05)
  }
}

# A real server on loopback, which stops when `envir` ends.
local_server <- function(flags = NULL, port = 0, folder = tempfile(), envir = parent.frame()) {
  need("jointdta")
  output <- tempfile()
  log <- tempfile()
  process <- processx::process$new(
    "jointdta",
    c("serve", "--port", port, "--data-dir", folder, "--cache-dir", tempfile(), "--drain-seconds", 0, flags),
    stdout = output, stderr = log, env = python_environment()
  )
  withr::defer(envir = envir, {
    process$signal(tools::SIGTERM)
    process$wait(15000)
    process$kill()
  })
  wait_until(function() file.size(output) > 0 || !process$is_alive())
  if (!process$is_alive()) stop(paste(readLines(log), collapse = "\n"))
  list(address = sub("listening on ", "", readLines(output, 1)), process = process)
}

once <- function(make) {
  value <- NULL
  function() {
    if (is.null(value)) value <<- make()
    value
  }
}

server <- once(function() local_server(envir = teardown_env())$address)

# Sampler settings for tests in which the numbers need not be good.
quick <- list(engine = "embedded", chains = 2, warmup = 60, draws = 60, adapt_delta = 0.8, max_treedepth = 5, seed = 1)
endless <- utils::modifyList(quick, list(warmup = 100000, draws = 10000))

with_options <- function(fun, data, ..., options = quick) do.call(fun, c(list(data, ...), options))

quick_fit <- function(data, ..., on = server(), options = quick) {
  suppressWarnings(with_options(jdta_fit, data, on, ..., options = options), classes = "jdta_warning")
}

studies <- data.frame(
  study = c("M\u00fcller 2001", "\u674e 2004", "=1+2007", "Day 2010"),
  TP_CT = c(40, 25, 60, 18), FP_CT = c(8, 12, 20, 6), FN_CT = c(10, 5, 22, 2), TN_CT = c(90, 70, 150, 44),
  TP_MRI = c(35, 22, 50, 15), FP_MRI = c(4, 5, 9, 0), FN_MRI = c(15, 8, 32, 5), TN_MRI = c(94, 77, 161, 50),
  setting = c("ward", "ward", "clinic", "clinic"), dose = c(1.5, 2.25, 3, 4.75), rob_PS = c("low", "high", "low", "low")
)

# Runs R code in another process, which has the package but no terminal.
rscript <- function(code, ...) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(code), script)
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), script,
    stdout = tempfile(), stderr = "2>&1",
    env = c("current", R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "", ...)
  )
}

output_of <- function(process) paste(readLines(process$get_output_file(), warn = FALSE), collapse = "\n")
