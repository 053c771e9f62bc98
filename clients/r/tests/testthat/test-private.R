own <- function() jdta_server(private = TRUE)

# As in a new session, on a machine where the usual address is this one.
local_usual_address <- function(address, envir = parent.frame()) {
  before <- mget(c("usual_address", "needs_private"), session)
  withr::defer(list2env(before, session), envir)
  list2env(list(usual_address = address, needs_private = NULL), session)
}

# Where a server of these tests was, and nothing is now.
dead_address <- once(function() {
  need("jointdta")
  expect_message(jdta_info(own()), "Starting a private")
  stop_private()
  rm(list = session$running$address, envir = reached)
  session$running$address
})

has_ended <- function(process) tryCatch(ps::ps_status(process) == "zombie", no_such_process = function(error) TRUE)

test_that("a server at the usual address is used, and the fit remembers it", {
  local_usual_address(server())
  rm(list = intersect(server(), ls(reached)), envir = reached)
  fit <- quick_fit(studies, on = jdta_server())
  expect_output(print(fit$server), paste0("at ", server(), ">"))
  expect_false(private_is_running())
})

test_that("a server that was named is never replaced", {
  local_usual_address(dead_address())
  for (named in list(jdta_server(dead_address()), jdta_server(token = "mine"), jdta_server(private = FALSE))) {
    named$retry_for <- 0
    expect_error(jdta_info(named), dead_address(), class = "jdta_unreachable")
  }
  withr::local_envvar(JOINTDTA_SERVER = dead_address())
  expect_error(jdta_validate(studies), dead_address(), class = "jdta_unreachable")
  expect_false(private_is_running())
  expect_error(jdta_server(dead_address(), private = TRUE), class = "jdta_invalid_input")
})

test_that("a private server ends with a killed R, and its fits serve other processes before and after", {
  saved <- withr::local_tempfile()
  other <- rscript(JOINTDTA_TOKENS = "listed", JOINTDTA_DATABASE_URL = "elsewhere", bquote({
    library(jointdta)
    session <- jointdta:::session
    session$usual_address <- .(dead_address())
    fit <- do.call(jdta_fit, c(list(ultrasound), .(quick)))
    saveRDS(list(fit = fit, draws = jdta_draws(fit), running = session$running[c("address", "token")]), .(saved))
    cat("saved\n")
    Sys.sleep(600)
  }))
  withr::defer(other$kill())
  wait_until(function() grepl("saved", output_of(other)) || !other$is_alive())
  expect_match(output_of(other), "saved")
  theirs <- readRDS(saved)
  fit <- theirs$fit
  expect_length(grepRaw(theirs$running$token, serialize(fit, NULL), fixed = TRUE), 0)
  for (token in c("", "listed")) {
    expect_error(jdta_info(jdta_server(theirs$running$address, token)), class = "jdta_unauthenticated")
  }
  expect_message(draws <- jdta_draws(fit), "Starting a private")
  expect_identical(draws, theirs$draws)

  family <- ps::ps_children(other$as_ps_handle(), recursive = TRUE)
  expect_gte(length(family), 2)
  tools::pskill(other$get_pid(), tools::SIGKILL)
  wait_until(function() all(vapply(family, has_ended, TRUE)))
  expect_identical(suppressWarnings(jdta_result(fit$id, own()))$estimates, fit$estimates)

  unfinished <- with_options(jdta_submit, studies, own(), options = endless)
  stop_private()
  said <- capture_messages(jdta_cancel(unfinished, own()))
  expect_match(said, "Unfinished fits.*: 1", all = FALSE)
  session$running$process$kill()
  path <- suppressMessages(jdta_export(fit, "estimates.csv", withr::local_tempdir()))
  expect_match(readLines(path), "sensitivity_1", all = FALSE)
})

test_that("a command that is missing or does not start is an error that says what to do", {
  skip_on_os("windows")
  stop_private()
  folder <- withr::local_tempdir()
  withr::local_path(folder)
  writeLines(c("#!/bin/sh", "echo 'unrecognized arguments: --private-to' >&2"), file.path(folder, "jointdta"))
  Sys.chmod(file.path(folder, "jointdta"), "700")
  expect_error(suppressMessages(jdta_info(own())), "too old", class = "jdta_unreachable")
  unlink(file.path(folder, "jointdta"))
  withr::local_path(folder, "replace")
  expect_error(jdta_info(own()), "jdta_install", class = "jdta_unreachable")
})
