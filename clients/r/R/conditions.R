#' Errors and warnings
#'
#' Every error has the class `jdta_error` and one of these:
#'
#' | Class | Meaning |
#' |---|---|
#' | `jdta_invalid_input` | The data or an argument is refused. `$problems` is a data frame of every problem, and `$study` names the studies concerned. For a refused sheet, `$reading` is as in [jdta_read()]. |
#' | `jdta_unreachable` | The server did not answer, or a private one could not be started. A fit that it had accepted goes on. |
#' | `jdta_unauthenticated` | The server wants a token, or does not know the one given. |
#' | `jdta_not_found` | The server has no such fit for this token. |
#' | `jdta_no_result` | The fit has not succeeded, so it has no result, draws or files. |
#' | `jdta_limit_exceeded` | The request passes one of the limits in [jdta_info()]. |
#' | `jdta_fit_failed` | The fit ended with no result. `$code` names the cause. |
#' | `jdta_fit_cancelled` | The fit was cancelled. |
#' | `jdta_install_failed` | [jdta_install()] failed, and changed nothing. |
#' | `jdta_server_error` | Anything else. |
#'
#' Each of the server's warnings is an R warning with `$code` and `$study`. Its classes are
#' `jdta_warning` and `jdta_` followed by the code, such as `jdta_not_converged` or
#' `jdta_tables_disagree`.
#'
#' @name jdta_conditions
#' @examplesIf nzchar(Sys.getenv("JOINTDTA_SERVER"))
#' ultrasound$n[1] <- 2.5
#' tryCatch(jdta_fit(ultrasound), jdta_invalid_input = function(error) error$study)
NULL

abort <- function(kind, message, ...) {
  stop(errorCondition(message, ..., class = c(paste0("jdta_", kind), "jdta_error")))
}

abort_problems <- function(problems, advice = NULL, ...) {
  said <- problems$message
  if (length(said) > 11) said <- c(said[1:10], "There are more problems: jdta_validate() lists them.")
  abort(
    "invalid_input", paste(c(said, advice), collapse = "\n"),
    problems = problems, study = setdiff(problems$study, ""), ...
  )
}

refuse <- function(field, ...) {
  abort_problems(data.frame(study = "", field = field, message = paste0(...), designs = ""))
}

refuse_value <- function(field, wanted, value) {
  shown <- if (is.atomic(value) && !is.object(value)) deparse(value, 40L)[1] else paste("a", class(value)[1])
  refuse(field, "`", field, "` must be ", wanted, ", not ", shown, ".")
}

warn_each <- function(warnings) {
  for (i in seq_len(nrow(warnings))) {
    warning(warningCondition(
      warnings$message[i],
      code = warnings$code[i], study = warnings$study[i],
      class = c(paste0("jdta_", warnings$code[i]), "jdta_warning")
    ))
  }
}
