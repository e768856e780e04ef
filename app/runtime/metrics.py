"""Prometheus figures that a process counts as it goes."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"  # set where several processes answer
REGISTRY = CollectorRegistry()

REQUESTS = Counter(
    "rsf_requests", "HTTP requests answered.", ("method", "route", "status"), registry=REGISTRY
)
REQUEST_SECONDS = Histogram(
    "rsf_request_seconds",
    "The time to answer an HTTP request.",
    ("method", "route"),
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5, 30, 600),
    registry=REGISTRY,
)
CACHE_HITS = Counter("rsf_cache_hits", "Models found in memory.", registry=REGISTRY)
CACHE_MISSES = Counter("rsf_cache_misses", "Models read from the database.", registry=REGISTRY)
CACHE_BYTES = Gauge(
    "rsf_cache_bytes", "Memory of cached models.", multiprocess_mode="livesum", registry=REGISTRY
)

_OF_MODEL = ("project", "model", "version")
PREDICTIONS = Counter("rsf_predictions", "Rows predicted.", _OF_MODEL, registry=REGISTRY)
PREDICTION_WARNINGS = Counter(
    "rsf_prediction_warnings",
    "Prediction requests that got a warning.",
    (*_OF_MODEL, "code"),
    registry=REGISTRY,
)
MISSING_VALUES = Counter(
    "rsf_missing_values",
    "Predicted rows that lacked a value.",
    (*_OF_MODEL, "feature"),
    registry=REGISTRY,
)


class OfProject(Collector):
    """The series of one project, and those of none."""

    def __init__(self, whole: Collector, project: str) -> None:
        self._whole, self._project = whole, project

    def collect(self) -> Iterator[Metric]:
        own = self._project
        for family in self._whole.collect():
            family.samples = [k for k in family.samples if k.labels.get("project", own) == own]
            yield family


class JobCounts(Collector):
    """Counted in the database at each scrape, so every server reports the same."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        """There are no counts if the database does not answer."""
        self._counts = counts

    def collect(self) -> Iterator[GaugeMetricFamily]:
        family = GaugeMetricFamily("rsf_jobs", "Jobs by status.", labels=("status",))
        for status, count in self._counts.items():
            family.add_metric((status,), count)
        yield family
        yield GaugeMetricFamily("rsf_database_up", "Whether it answers.", bool(self._counts))
