"""The pages of error codes and warning codes, from the catalogue in `app.codes`."""

from collections.abc import Callable, Iterator, Sequence

from app.codes import errors, warnings
from app.codes.entries import Entry, ErrorCode, Outlet, Topic, WarningCode
from tools.reference.markdown import bullets, document, link_to_heading, paragraph, paragraphs


def errors_page() -> str:
    blocks = [*paragraphs(errors.INTRODUCTION), *_topics(errors.TOPICS, _outlets)]
    return document("Error codes", "app/codes/errors", blocks)


def warnings_page() -> str:
    blocks = [*paragraphs(warnings.INTRODUCTION), *_topics(warnings.TOPICS, _places)]
    return document("Warning codes", "app/codes/warnings", blocks)


def _topics(topics: Sequence[Topic[Entry]], where: Callable[[Entry], str]) -> Iterator[str]:
    yield "## All codes"
    codes = sorted(entry.code for topic in topics for entry in topic.entries)
    yield paragraph(", ".join(map(link_to_heading, codes)))
    for topic in topics:
        yield f"## {topic.title}"
        yield paragraph(topic.introduction)
        for entry in topic.entries:
            yield f"### `{entry.code}`"
            yield paragraph(entry.meaning)
            yield bullets([where(entry), f"**What to do:** {entry.cure}"])


def _outlets(entry: ErrorCode) -> str:
    statuses = [str(each) for each in entry.outlets if isinstance(each, int)]
    others = [each.value for each in entry.outlets if isinstance(each, Outlet)]
    if not statuses:
        return f"**Appears in:** {', '.join(others)}."
    return f"**Status:** {', '.join(statuses)}{''.join(f', or {each}' for each in others)}."


def _places(entry: WarningCode) -> str:
    return f"**Appears in:** {', '.join(place.value for place in entry.places)}."
