# How a source was read, as described at jdta_read().
new_reading <- function(reading, request) {
  choices <- lapply(reading$choices, choice_options, request)
  names(choices) <- pluck(reading$choices, "label")
  parts <- list(
    columns = to_frame("ColumnReading", reading$columns), tables = to_frame("TableReading", reading$tables),
    tests = reading$tests, sheets = reading$sheets, choices = choices
  )
  structure(parts, class = "jdta_reading")
}

# The options of the refused request, with those of one choice.
choice_options <- function(choice, request) {
  grouped <- function(field, key, value) {
    records <- c(request[[field]], choice[[field]])
    split(pluck(records, value), factor(pluck(records, key), unique(pluck(records, key))))
  }
  options <- list(
    tests = if (length(choice$tests) > 0) choice$tests else request$tests,
    sheet = if (nzchar(choice$sheet)) choice$sheet else request$sheet,
    encoding = request$encoding,
    columns = grouped("columns", "role", "column"),
    where = grouped("where", "column", "value"),
    round_counts = if (choice$round_counts || isTRUE(request$round_counts)) TRUE
  )
  Filter(length, options)
}

# Each choice, with its options as they would be typed.
choice_lines <- function(reading) {
  typed <- vapply(reading$choices, function(options) {
    paste(names(options), "=", vapply(options, deparse1, ""), collapse = ", ")
  }, "")
  sprintf("%s: %s", names(reading$choices), typed)
}

#' @export
print.jdta_reading <- function(x, ...) {
  print_frame(x$columns[c("letter", "heading", "role", "test")])
  print_frame(x$tables)
  if (length(x$choices) > 0) writeLines(c("", printable(choice_lines(x))))
  invisible(x)
}
