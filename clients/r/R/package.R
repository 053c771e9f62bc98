#' Joint meta-analysis of the accuracy of diagnostic tests
#'
#' A client for a jointdta server. With none to use, it starts a private one: see [jdta_server()].
#' Begin with [jdta_fit()] and `vignette("jointdta")`.
#'
#' @keywords internal
"_PACKAGE"

#' Short femur and short humerus as markers of Down syndrome
#'
#' The first case study of Hudak et al.: two second-trimester ultrasound markers.
#'
#' @format A data frame with a row for each study and pattern of results:
#' \describe{
#'   \item{study}{The study's name.}
#'   \item{femur, humerus, reference}{`"+"`, `"-"`, or `""` where not done or not reported.}
#'   \item{n}{The number of people.}
#' }
#' The same table is the file `system.file("extdata", "ultrasound.csv", package = "jointdta")`.
#' @source Hudak, Welton, Derezea and Jones, "A joint meta-analysis framework for the accuracy of two
#'   diagnostic tests accounting for varying study designs".
"ultrasound"

#' The McIsaac score and rapid antigen tests for streptococcal pharyngitis
#'
#' The second case study of Hudak et al., with studies of several designs. These are the counts as
#' the paper prints them. Some of its tables disagree, so a fit warns of them and does not reproduce
#' the paper's results.
#'
#' @format A data frame with a row for each study and pattern of results:
#' \describe{
#'   \item{study}{The study's name.}
#'   \item{design}{One of [jdta_designs()].}
#'   \item{gate}{The test with a special role in the design, if any.}
#'   \item{McIsaac, RADT, reference}{`"+"`, `"-"`, or `""` where not done or not reported.}
#'   \item{n}{The number of people.}
#' }
#' The same table is the file `system.file("extdata", "strep.csv", package = "jointdta")`.
#' @inherit ultrasound source
"strep"

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

pluck <- function(records, name, type = "") vapply(records, `[[`, type, name, USE.NAMES = FALSE)
