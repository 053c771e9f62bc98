#' Install the jointdta command, for fitting on this machine
#'
#' Builds a Python environment that holds jointdta, from which R then starts
#' [private servers][jdta_server]. It says what it will do, and asks first. It uses `uv` if that is on
#' the PATH, which also fetches Python if need be, and otherwise the `venv` of Python 3.11 or later.
#'
#' The environment is under `tools::R_user_dir("jointdta")`. It replaces the one before only once it
#' works; then restart any other R session that was using that one. Stored fits are kept. A `jointdta`
#' on the PATH is used in preference.
#'
#' @param source The path of a clone of jointdta or of its wheel, or the URL of its git repository,
#'   which may end with `@` and a tag or commit. jointdta is not on PyPI, and is never installed by name.
#' @param ask `FALSE` goes ahead without asking, as a script must.
#' @return The path of the command, invisibly, or `NULL` if the answer was no.
#' @examples
#' \dontrun{
#' jdta_install("~/jointdta")
#' }
#' @export
jdta_install <- function(source, ask = TRUE) {
  requirement <- paste("jointdta @", source_url(check_string(source, "source")))
  check_flag(ask, "ask")
  uv <- unname(Sys.which("uv"))
  tool <- if (nzchar(uv)) uv else find_python()
  message(
    "jointdta will be installed from ", source, " into ", home("python"), ", with ", tool, ".\n",
    "That downloads its dependencies", if (nzchar(uv)) ", and Python if there is none", ", and takes about 500 MB."
  )
  if (ask && !interactive()) refuse("ask", "Nobody is there to ask. To go ahead, give `ask = FALSE`.")
  if (ask && !isTRUE(utils::askYesNo("Go ahead?", default = FALSE))) {
    return(invisible())
  }

  # An environment cannot be moved, so each has a folder of its own, and a file names the one in use.
  folder <- tempfile("", home("python"))
  if (!dir.create(folder, showWarnings = FALSE, recursive = TRUE)) {
    abort("install_failed", paste("The folder", folder, "cannot be made."))
  }
  spare <- folder
  on.exit(unlink(spare, recursive = TRUE, expand = FALSE))
  python <- program_in(folder, "python")
  if (nzchar(uv)) {
    install_step(uv, c("venv", "--no-project", "--python", ">=3.11", folder))
    install_step(uv, c("pip", "install", "--python", python, "--refresh-package", "jointdta", requirement))
  } else {
    install_step(tool, c("-I", "-m", "venv", folder))
    install_step(python, c("-I", "-m", "pip", "install", "--no-input", "--disable-pip-version-check", requirement))
  }
  command <- program_in(folder, "jointdta")
  version <- install_step(command, "--version")
  stop_private()
  before <- installed_environment()
  writeLines(basename(folder), home("python", "current"))
  spare <- before
  message("Installed ", trimws(version), ".")
  if (nzchar(Sys.which("jointdta"))) message(Sys.which("jointdta"), " is on the PATH, and will be used instead.")
  invisible(command)
}

# A URL that neither pip nor uv can take for a name, an option or a marker.
source_url <- function(source) {
  if (file.exists(source)) {
    if (!file.exists(file.path(source, "pyproject.toml")) && !grepl("\\.(whl|tar\\.gz)$", source)) {
      refuse("source", source, " is not a clone of jointdta, which has a pyproject.toml, nor its wheel.")
    }
    path <- normalizePath(source, "/")
    bytes <- charToRaw(as_utf8(path))
    plain <- bytes %in% charToRaw(paste(c(letters, LETTERS, 0:9, "/:._-"), collapse = ""))
    path <- paste(ifelse(plain, rawToChar(bytes, multiple = TRUE), sprintf("%%%02X", as.integer(bytes))), collapse = "")
    return(paste0("file://", if (!startsWith(path, "/")) "/", path))
  }
  url <- sub("^git\\+", "", sub("^(\\w[\\w.-]*@\\w[\\w.-]*):", "ssh://\\1/", source, perl = TRUE))
  if (!grepl("^((https|ssh)://\\w|file:///)[\\w.~:/@%+-]+\\z", url, perl = TRUE)) {
    refuse_value("source", "a path that exists, or a git URL (https, ssh or file)", source)
  }
  paste0("git+", url)
}

find_python <- function() {
  for (python in Sys.which(c("python3", "python", "py", paste0("python3.", 14:11)))) {
    check <- c("-I", "-c", "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))")
    if (nzchar(python) && identical(run_program(python, check)$status, 0L)) {
      return(python)
    }
  }
  abort("install_failed", "Installing jointdta needs uv on the PATH, or Python 3.11 or later with its venv module.")
}

install_step <- function(command, arguments) {
  ran <- run_program(command, arguments, wd = home("python"), spinner = interactive())
  if (!identical(ran$status, 0L)) {
    said <- utils::tail(strsplit(ran$stdout, "\r?\n")[[1]], 15)
    abort("install_failed", paste(c(paste0("Nothing was installed: ", command, " failed."), said), collapse = "\n"))
  }
  ran$stdout
}

# With no shell.
run_program <- function(command, arguments, ...) {
  tryCatch(
    processx::run(
      command, arguments,
      error_on_status = FALSE, stderr_to_stdout = TRUE, env = python_environment(), windows_hide_window = TRUE, ...
    ),
    error = function(error) list(status = NA, stdout = "It cannot be run.")
  )
}

installed_environment <- function() {
  name <- if (file.exists(home("python", "current"))) readLines(home("python", "current"), 1, warn = FALSE)
  home("python", grep("^[0-9a-f]+$", name, value = TRUE))
}

program_in <- function(environment, name) {
  file.path(environment, if (.Platform$OS.type == "windows") paste0("Scripts/", name, ".exe") else paste0("bin/", name))
}
