# A data frame as a Table of text, for the server's reader. Nothing is rounded or recoded here.
to_table <- function(data) {
  columns <- as_utf8(names(data))
  if (anyNA(columns)) refuse("data", "A column's name is missing, or is not valid text. ", encoding_advice)
  # What read.csv() makes of a byte-order mark, by locale.
  columns <- sub("^(\u00ef\\.\\.|X\\.U\\.FEFF\\.|X\\.\\.\\.(?=[[:alpha:]]))", "", columns, perl = TRUE)
  cells <- lapply(seq_along(columns), function(i) to_cells(data[[i]], columns[i]))
  if (is.character(attr(data, "row.names"))) {
    # As in a file from write.csv(): they name the studies if no column does.
    columns <- c("", columns)
    cells <- c(list(to_cells(attr(data, "row.names"), "row names")), cells)
  }
  cells <- matrix(as.character(unlist(cells)), nrow = nrow(data))
  list(columns = columns, rows = lapply(seq_len(nrow(data)), function(i) list(cells = cells[i, ])))
}

encoding_advice <- "Give read.csv() the file's `fileEncoding`, or pass the file's path as the data."

to_cells <- function(values, column) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (!is.atomic(values) || NCOL(values) != 1 || is.complex(values) || is.raw(values)) {
    refuse("data", "Column `", column, "` must hold text, numbers, logicals or a factor.")
  }
  plain_number <- is.double(values) && !inherits(values, c("Date", "POSIXct", "integer64"))
  text <- if (plain_number) exact_digits(as.vector(unclass(values))) else as.character(values)
  text[is.na(values) | is.na(text)] <- ""
  text <- as_utf8(text)
  if (anyNA(text)) {
    refuse("data", "Row ", which(is.na(text))[1], " of column `", column, "` is not valid text. ", encoding_advice)
  }
  text
}

# The fewest digits that read back as the same number. as.character() would make 3 of 3 + 1e-15.
exact_digits <- function(x) {
  text <- sprintf("%.15g", x + 0) # Adding 0 turns -0 into 0.
  for (format in c("%.16g", "%.17g")) {
    inexact <- which(suppressWarnings(as.double(text)) != x)
    text[inexact] <- sprintf(format, x[inexact])
  }
  text
}
