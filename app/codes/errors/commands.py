"""The codes of errors: the command line."""

from app.codes.entries import ErrorCode, Outlet, Topic

TOPIC = Topic(
    title="The command line",
    introduction="A command prints only the message of these errors, and then exits.",
    entries=[
        ErrorCode(
            "key_exists",
            [Outlet.COMMAND],
            meaning="`rsf keys create` was given the name of a key that is in use.",
            cure="Choose another name, or revoke that key first.",
        ),
        ErrorCode(
            "key_not_found",
            [Outlet.COMMAND],
            meaning="`rsf keys revoke` was given a name that no key in use has.",
            cure="Look up the name with `rsf keys list`.",
        ),
        ErrorCode(
            "demo_failed",
            [Outlet.COMMAND],
            meaning="`rsf serve --demo` could not train its example model.",
            cure="Mend the cause that the message gives, and start the server again.",
        ),
    ],
)
