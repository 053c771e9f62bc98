test_that("the server describes itself", {
  info <- jdta_info(server())
  expect_true("embedded" %in% info$engines)
  expect_identical(info$limits$value[info$limits$name == "max_studies"], 2000)
  expect_true("check_negatives" %in% jdta_designs(server())$name)
  rows <- jdta_design_example("check_negatives", server())
  expect_identical(jdta_validate(rows, server())$studies$design, "check_negatives")
  expect_match(jdta_program(ultrasound, server())$code, "parameters")
  expect_match(jdta_program(ultrasound, server(), plain = TRUE)$code, "multinomial")
  folder <- withr::local_tempdir()
  expect_identical(readBin(jdta_template(folder, server()), raw(), 2), charToRaw("PK"))
  expect_error(jdta_template(folder, server()), "exists already")
})

test_that("an oversized file is a limit", {
  path <- withr::local_tempfile(fileext = ".csv")
  writeBin(raw(17 * 2^20), path)
  expect_error(jdta_read(path, server()), class = "jdta_limit_exceeded")
})

test_that("messages are found however the stream is cut", {
  messages <- list(as.raw(1:3), raw(), as.raw(rep(0:255, 2)))
  stream <- unlist(lapply(messages, function(bytes) c(as.raw(0), writeBin(length(bytes), raw(), endian = "big"), bytes)))
  for (size in c(1, 4, 7, 1000)) {
    reader <- frame_reader()
    found <- list()
    for (chunk in split(stream, ceiling(seq_along(stream) / size))) {
      reader$add(chunk)
      found <- c(found, reader$take())
    }
    expect_identical(found, messages)
    expect_false(reader$incomplete())
  }
  reader$add(stream[1:6])
  expect_length(reader$take(), 0)
  expect_true(reader$incomplete())
})

test_that("a proxy's HTTP status means what gRPC says it does", {
  error_of <- function(http, failure = NULL) {
    answer <- list(status_code = http, headers = charToRaw(paste("HTTP/2", http, "\r\n")))
    tryCatch(check_status(list(address = "proxy"), answer, failure, "GetFit"), error = identity)
  }
  for (http in c(401, 403)) expect_s3_class(error_of(http, "stream reset"), "jdta_unauthenticated")
  for (http in c(200, 429, 502:504)) expect_true(error_of(http)$transient)
  expect_s3_class(error_of(404), "jdta_server_error")
})

test_that("bad settings are refused before any call", {
  for (address in c("dta.invalid:1", "http://dta.invalid", "127.0.0.1.invalid:1")) {
    expect_error(jdta_server(address, token = "secret"), "clear text", class = "jdta_invalid_input")
  }
  expect_output(print(jdta_server("https://dta.invalid", token = "secret")), "^<.*dta.invalid:443, TLS, with a token>$")
  expect_identical(jdta_server("dta.invalid", token = "secret", insecure = TRUE)$address, "dta.invalid:50051")
  expect_error(jdta_server("127.0.0.1:99999"), "HOST:PORT")
  expect_error(jdta_server("127.0.0.1:1/path"), "HOST:PORT")
  expect_error(jdta_server(token = "two\r\nlines"), "ASCII")
  expect_error(jdta_server(traceparent = "00-1"), "traceparent")
  expect_error(jdta_server(tls_ca = "absent.pem"), "absent.pem")
})

test_that("TLS and tokens work, and waiting outlives the server", {
  need("openssl")
  files <- withr::local_tempdir()
  cert <- file.path(files, "cert.pem")
  key <- file.path(files, "key.pem")
  request <- "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
  processx::run("openssl", c(strsplit(request, " ")[[1]], "-out", cert, "-keyout", key))
  token <- strrep(c("a", "b"), 32)
  writeLines(token, file.path(files, "tokens"))
  flags <- c("--tls-cert", cert, "--tls-key", key, "--token-file", file.path(files, "tokens"), "--worker-timeout", 3)
  running <- local_server(flags, folder = file.path(files, "store"))
  address <- running$address
  with_token <- function(token, ...) jdta_server(address, token, cert, ...)

  expect_error(jdta_info(address), class = "jdta_unreachable")
  expect_error(jdta_info(paste0("https://", address)), "certificate", class = "jdta_unreachable")
  expect_error(jdta_info(with_token("")), class = "jdta_unauthenticated")
  expect_error(jdta_info(with_token("wrong")), class = "jdta_unauthenticated")

  large <- file.path(files, "large.csv")
  writeBin(raw(4 * 2^20), large)
  # Whether the server resets the stream is a race.
  for (i in 1:5) expect_error(jdta_read(large, with_token("wrong", retry_for = 0)), class = "jdta_unauthenticated")

  here <- environment()
  sequences <- NULL
  restarted <- NULL
  restart_once <- function(event) {
    sequences <<- c(sequences, event$sequence)
    if (!is.null(event$progress) && is.null(restarted)) {
      running$process$kill()
      restarted <<- local_server(flags, sub(".*:", "", address), file.path(files, "store"), here)
    }
  }
  longer <- utils::modifyList(quick, list(draws = 3000))
  fit <- quick_fit(studies, on = with_token(token[1]), progress = restart_once, options = longer)
  expect_false(is.unsorted(sequences, strictly = TRUE))
  expect_identical(dim(jdta_draws(fit, "sensitivity_1")), c(3000L, 2L, 1L))
  expect_length(grepRaw(token[1], serialize(fit, NULL), fixed = TRUE), 0)
  expect_error(jdta_status(fit, with_token(token[2])), class = "jdta_not_found")
  withr::local_envvar(JOINTDTA_SERVER = address, JOINTDTA_TOKEN = token[1], JOINTDTA_TLS_CA = cert)
  expect_identical(jdta_list()$id, fit$id)

  impatient <- with_token(token[1], retry_for = 0.2)
  lose_server <- function(event) restarted$process$kill()
  error <- expect_error(
    quick_fit(studies, on = impatient, progress = lose_server, options = endless), "jdta_result",
    class = "jdta_unreachable"
  )
  expect_match(conditionMessage(error), error$id)
})
