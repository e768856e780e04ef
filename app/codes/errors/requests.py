"""The codes of errors: requests and access."""

from app.codes.entries import ErrorCode, Outlet, Topic

TOPIC = Topic(
    title="Requests and access",
    introduction="Any route can answer with these errors. [The API reference](api.md) describes "
    "the conventions that they enforce.",
    entries=[
        ErrorCode(
            "invalid_request",
            [422],
            meaning="A field or a query parameter is missing, unknown, given twice, of the wrong "
            "type or out of range, or it cannot be combined with another field or with this model. "
            "A malformed multipart body and a damaged compressed body also get this code.",
            cure="Correct the field that `detail` and `errors` name. The page `/docs` of a running "
            "server lists the fields of every route.",
        ),
        ErrorCode(
            "invalid_json",
            [422],
            meaning="The body is not valid JSON. Two common causes are a `NaN` or `Infinity`, "
            "which JSON does not have, and a compressed body without its header.",
            cure="Send `null` for a missing value. Send `Content-Encoding: gzip` with a body that "
            "is compressed by gzip.",
        ),
        ErrorCode(
            "invalid_input",
            [422, Outlet.JOB],
            meaning="The statistical engine cannot use the data or the options, for a reason that "
            "has no code of its own.",
            cure="Read `detail`, which names the cause, and change the request or the data.",
        ),
        ErrorCode(
            "bad_request",
            [400],
            meaning="The connection ended before the request or its answer was complete, or the "
            "body could not be parsed as a form.",
            cure="Send the request again. If your client gave up waiting, give it a longer "
            "timeout.",
        ),
        ErrorCode(
            "not_found",
            [404],
            meaning="No route has this path.",
            cure="Check the path against the page `/docs` of the server.",
        ),
        ErrorCode(
            "method_not_allowed",
            [405],
            meaning="The route exists, but it does not take this HTTP method.",
            cure="Use a method that the page `/docs` lists for the route. Note that `curl` sends a "
            "GET unless it has a body or the option `-X`.",
        ),
        ErrorCode(
            "unsupported_encoding",
            [415],
            meaning="The header `Content-Encoding` names a compression that the server does not "
            "read, such as `br` or `zstd`, or it names more than one.",
            cure="Send the body uncompressed, or compressed once with `gzip` or `deflate`.",
        ),
        ErrorCode(
            "idempotency_key_reused",
            [422],
            meaning="This `Idempotency-Key` was used on the same route within the last 24 hours, "
            "with another body.",
            cure="Send a new key for a new request. Repeat a key only to retry the same request.",
        ),
        ErrorCode(
            "unauthorized",
            [401],
            meaning="The server requires an API key, and the request has none, or has one that is "
            "unknown or revoked.",
            cure="Send a valid key in the header `Authorization: Bearer KEY`.",
        ),
        ErrorCode(
            "forbidden",
            [403],
            meaning="The API key is valid, but its role does not allow this route.",
            cure="Use a key with the role that `detail` names. [The guide to "
            "teams](../guides/teams.md) explains the roles.",
        ),
        ErrorCode(
            "foreign_host",
            [403],
            meaning="A server without API keys answers only under a local name such as "
            "`localhost`, and the header `Host` of this request names another host.",
            cure="Create a key with `rsf keys create`, or set `RSF_API_KEYS`. To serve a network "
            "without keys, set `RSF_ALLOW_ANONYMOUS`.",
        ),
        ErrorCode(
            "foreign_origin",
            [403],
            meaning="A browser sent the request from a web page whose origin is not allowed to "
            "call this server.",
            cure="Add the origin to `RSF_CORS_ORIGINS`. If the page is the server's own web UI "
            "behind a proxy, let the proxy pass on the header `Host`.",
        ),
    ],
)
