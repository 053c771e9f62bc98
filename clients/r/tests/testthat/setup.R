withr::local_envvar(
  JOINTDTA_SERVER = NA, JOINTDTA_TOKEN = NA, JOINTDTA_TLS_CA = NA, JOINTDTA_INSECURE = NA,
  R_USER_DATA_DIR = tempfile("a user's data "), JOINTDTA_CACHE_DIR = tempfile(),
  .local_envir = teardown_env()
)
# No test may call whatever is at the usual address on this machine.
session$needs_private <- TRUE
withr::defer(stop_private(), teardown_env())
