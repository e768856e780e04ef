"""API keys, and what each may do."""

import hashlib
import hmac
from collections.abc import Iterable
from typing import Literal

from app.common.errors import ForbiddenError, UnauthorizedError
from app.runtime.settings import Settings

Access = Literal["public", "predict", "full"]


def authorize(settings: Settings, authorization: str, needed: Access) -> bytes:
    """A digest that stands for the caller's key. It is empty where no key is needed."""
    if needed == "public" or not settings.has_keys:
        return b""
    scheme, _, key = authorization.strip().partition(" ")
    digest = hashlib.sha256(key.strip().encode("latin-1")).digest()  # as headers are decoded
    is_full, is_predict = (
        _is_among(digest, settings.api_keys),
        _is_among(digest, settings.predict_keys),
    )
    if scheme.lower() != "bearer" or not (is_full or is_predict):
        detail = "Send a valid API key in the header `Authorization: Bearer KEY`."
        raise UnauthorizedError("unauthorized", detail)
    if needed == "full" and not is_full:
        raise ForbiddenError("forbidden", "This key can only predict. Use one of RSF_API_KEYS.")
    return digest


def _is_among(digest: bytes, keys: Iterable[str]) -> bool:
    """In constant time: digests are of one length, and every key is compared."""
    return sum(hmac.compare_digest(digest, hashlib.sha256(k.encode()).digest()) for k in keys) > 0
