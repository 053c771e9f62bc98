withr::local_envvar(
  JOINTDTA_SERVER = NA, JOINTDTA_TOKEN = NA, JOINTDTA_TLS_CA = NA, JOINTDTA_INSECURE = NA,
  .local_envir = teardown_env()
)
