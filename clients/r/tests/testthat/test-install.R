test_that("a source is a path or a git URL, and never a name or an option", {
  withr::local_dir(withr::local_tempdir())
  dir.create("empty")
  for (source in c("jointdta", "jointdta==1", "--index-url=x", "empty", "https://git.invalid/a b", "ssh://-oX/y")) {
    expect_error(jdta_install(source, ask = FALSE), class = "jdta_invalid_input")
  }
  expect_identical(source_url("https://git.invalid/jointdta.git@v1"), "git+https://git.invalid/jointdta.git@v1")
  expect_identical(source_url("git@git.invalid:team/jointdta"), "git+ssh://git@git.invalid/team/jointdta")
  expect_false(dir.exists(home("python")))
})

test_that("an install asks first, takes any path as text, and replaces the last only if it works", {
  skip_on_os("windows")
  need("python3")
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir(), PIP_NO_INDEX = "1", UV_OFFLINE = "1")
  withr::local_dir(withr::local_tempdir())
  # A wheel with no dependencies, so that nothing is downloaded.
  folder <- "-r it's $(touch ran) ${HOME}; [a] #1 100%"
  about <- "jointdta-9.dist-info"
  for (each in c(folder, about)) dir.create(each)
  writeLines("def main(): print('jointdta 9')", "small.py")
  writeLines(c("Metadata-Version: 2.1", "Name: jointdta", "Version: 9"), file.path(about, "METADATA"))
  writeLines(c("Wheel-Version: 1.0", "Root-Is-Purelib: true", "Tag: py3-none-any"), file.path(about, "WHEEL"))
  writeLines(c("[console_scripts]", "jointdta = small:main"), file.path(about, "entry_points.txt"))
  file.create(file.path(about, "RECORD"))
  wheel <- file.path(folder, "jointdta-9-py3-none-any.whl")
  run_program("python3", c("-m", "zipfile", "-c", file.path(".", wheel), "small.py", about))

  if (!interactive()) expect_error(suppressMessages(jdta_install(wheel)), "ask = FALSE")
  expect_false(dir.exists(home("python")))
  said <- capture_messages(command <- jdta_install(wheel, ask = FALSE))
  expect_match(said, "Installed jointdta 9", all = FALSE)

  writeLines("damaged", wheel)
  expect_error(suppressMessages(jdta_install(wheel, ask = FALSE)), class = "jdta_install_failed")
  expect_length(list.files(home("python")), 2)
  withr::local_path(getwd(), "replace")
  expect_identical(find_jointdta(), command)
})
