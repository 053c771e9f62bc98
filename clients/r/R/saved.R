# A fit that was saved as JSON, to be repeated: an exported spec.json, or the command's result.

is_saved_fit <- function(data) is.character(data) && length(data) == 1 && grepl("\\.json$", data, ignore.case = TRUE)

read_saved_fit <- function(path) {
  bytes <- read_bytes(path, "data")
  refuse_as <- function(what) function(error) refuse("data", path, " ", what, ": ", sub("\n.*", "", conditionMessage(error)))
  not_json <- refuse_as("is not JSON")
  text <- tryCatch(sub("^\ufeff", "", `Encoding<-`(rawToChar(bytes), "UTF-8")), error = not_json, warning = not_json)
  saved <- tryCatch(jsonlite::parse_json(text), error = not_json)
  if (!"dataset" %in% names(saved)) {
    request <- tryCatch(saved[["provenance"]][["spec"]], error = function(error) NULL)
    if (!is.list(request)) refuse("data", path, " is neither a result saved with --json nor an exported spec.json.")
    # jsonlite would round to 15 digits, and so change the draws.
    exact <- rapply(request, function(x) structure(sprintf("%.17g", x), class = "json"), "numeric", how = "replace")
    text <- as.character(jsonlite::toJSON(exact, auto_unbox = TRUE, json_verbatim = TRUE, null = "null"))
  }
  # A field that this version does not know is refused: ignoring it would fit something else.
  spec <- tryCatch(decode_json("FitSpec", text), error = refuse_as("is not a fit that this version can repeat"))
  # A fit's own record has a seed and a definite engine. One that was written by hand gets today's defaults.
  by_hand <- is.null(spec$seed) || spec$engine %in% c("", "auto")
  if (by_hand && !nzchar(spec$study_prevalences)) spec$study_prevalences <- "auto"
  structure(spec, class = "jdta_spec")
}
