# Each returns its value in the form that RProtoBuf takes, or refuses it by name.

check_text <- function(value, name) {
  if (is.factor(value)) value <- as.character(value)
  if (!is.character(value) || anyNA(value)) refuse_value(name, "text", value)
  text <- as_utf8(value)
  if (anyNA(text)) refuse(name, "`", name, "` is not valid text in this session's encoding.")
  text
}

check_string <- function(value, name) {
  if (length(value) != 1) refuse_value(name, "one string", value)
  check_text(value, name)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) refuse_value(name, "TRUE or FALSE", value)
  isTRUE(value)
}

check_numbers <- function(value, name) {
  if (!is.numeric(value) || !all(is.finite(value))) refuse_value(name, "a number", value)
  as.double(value)
}

check_number <- function(value, name) {
  if (length(value) != 1) refuse_value(name, "one number", value)
  check_numbers(value, name)
}

check_whole <- function(value, name) {
  if (!is.numeric(value) || anyNA(value) || any(value != round(value) | value < 0 | value >= 2^31)) {
    refuse_value(name, "a whole number from 0 to 2147483647", value)
  }
  as.integer(value)
}

check_choice <- function(value, choices, name) {
  if (is.factor(value)) value <- as.character(value)
  if (!is.character(value) || !all(value %in% choices)) {
    refuse_value(name, paste0('"', setdiff(choices, ""), '"', collapse = " or "), value)
  }
  value
}

# NA where a string is not valid text. Unmarked strings are in the session's encoding or, where that
# cannot hold them (as in the C locale), in UTF-8.
as_utf8 <- function(text) {
  text <- as.vector(text)
  latin1 <- Encoding(text) == "latin1"
  text[latin1] <- enc2utf8(text[latin1])
  native <- which(Encoding(text) == "unknown")
  converted <- iconv(text[native], "", "UTF-8")
  text[native[!is.na(converted)]] <- converted[!is.na(converted)]
  text[!validUTF8(text)] <- NA
  if (length(text) > 0) Encoding(text) <- "UTF-8"
  text
}
