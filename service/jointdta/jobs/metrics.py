"""What a process counts. Every label takes its values from a short, fixed list."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

disable_created_metrics()  # type: ignore[no-untyped-call]

_SECONDS = (0.01, 0.03, 0.1, 0.3, 1, 2, 3, 5, 10, 30, 60, 120, 300, 900, 3600)

RPCS = Counter("jointdta_rpcs", "Calls that have ended.", ["method", "code"])
RPC_SECONDS = Histogram("jointdta_rpc_seconds", "The length of calls.", ["method"], buckets=_SECONDS)
QUEUE_DEPTH = Gauge("jointdta_queue_depth", "Parts of fits that wait for a worker, in the whole store.")
OLDEST_QUEUED = Gauge("jointdta_oldest_queued_seconds", "The longest that any part has now been waiting.")
RUNNING = Gauge("jointdta_running_parts", "Parts of fits that are running, in the whole store.")
SLOTS = Gauge("jointdta_worker_slots", "Parts that the live workers can run at once, in the whole store.")
STORE_UP = Gauge("jointdta_store_up", "1 while this process can write to the store.")
STORE_BYTES = Gauge("jointdta_store_bytes", "The size of the store's files or database.")
FITS = Counter("jointdta_fits", "Fits that this process ended.", ["state"])
FIT_SECONDS = Histogram("jointdta_fit_seconds", "The time to fit one part.", ["engine"], buckets=_SECONDS)
COMPILE_SECONDS = Histogram(
    "jointdta_compile_seconds", "The time to compile a Stan program.", ["engine"], buckets=_SECONDS
)
CACHE_HITS = Counter("jointdta_cache_hits", "Stan programs that were compiled already.", ["engine"])
DIVERGENCES = Counter("jointdta_divergences", "Divergent transitions among the kept draws.")
UNCONVERGED = Counter("jointdta_unconverged_fits", "Results whose main fit or any refit has not converged.")
RETRIES = Counter("jointdta_retries", "Parts that were started again after a crash.")

for _state in ("succeeded", "failed", "cancelled"):
    FITS.labels(_state)
