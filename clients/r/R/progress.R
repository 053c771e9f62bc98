# What to do with each event of a fit, and at its end.
progress_display <- function(progress) {
  if (is.function(progress)) {
    return(list(update = progress, close = function() NULL))
  }
  if (check_flag(progress, "progress")) progress_bar() else list(update = identity, close = function() NULL)
}

progress_bar <- function() {
  fractions <- numeric()
  stage <- "queued"
  note <- ""
  shown <- ""
  show <- function(line) {
    if (line != shown) {
      message("\r", line, strrep(" ", max(0, nchar(shown) - nchar(line))), if (!nzchar(line)) "\r", appendLF = FALSE)
    }
    shown <<- line
  }
  update <- function(event) {
    if (!is.null(event$compiling)) stage <<- "compiling"
    if (!is.null(event$cache_hit %||% event$progress)) stage <<- "sampling"
    if (!is.null(event$progress)) {
      fractions[event$part + 1] <<- event$progress$fraction
      note <<- event$progress$note
    }
    done <- if (is.null(event$result)) min(1, sum(fractions, na.rm = TRUE) / max(1, event$parts)) else 1
    line <- sprintf("%-9s [%-30s] %3.0f%% %s", stage, strrep("=", floor(30 * done)), floor(100 * done), note)
    show(substr(line, 1, getOption("width") - 1))
  }
  list(update = update, close = function() show(""))
}
