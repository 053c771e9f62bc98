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
  shown <- ""
  show <- function(line) {
    if (line != shown) {
      message("\r", line, strrep(" ", max(0, nchar(shown) - nchar(line))), if (!nzchar(line)) "\r", appendLF = FALSE)
    }
    shown <<- line
  }
  update <- function(event) {
    if (!is.null(event$queued)) stage <<- "queued"
    if (!is.null(event$compiling)) stage <<- "compiling"
    if (!is.null(event$cache_hit %||% event$progress)) stage <<- "sampling"
    if (!is.null(event$progress)) fractions[event$part + 1] <<- event$progress$fraction
    place <- if (isTRUE(event$queued$position > 0)) paste("number", event$queued$position, "in the queue")
    note <- printable(event$progress$note %||% place %||% "")
    done <- if (is.null(event$result)) min(1, sum(fractions, na.rm = TRUE) / max(1, event$parts)) else 1
    bar <- sprintf("%-9s [%-30s] ", stage, strrep("=", floor(30 * done)))
    line <- sprintf("%3.0f%% %s", floor(100 * done), note)
    room <- getOption("width") - 1
    # In a narrow console the sampler's note matters more than the bar.
    show(substr(paste0(if (!nzchar(note) || nchar(bar) + nchar(line) <= room) bar, line), 1, room))
  }
  list(update = update, close = function() show(""))
}
