"""The codes of errors: files and tables."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Files and tables",
    introduction="These errors come from reading an uploaded file, a file to predict, or JSON "
    "rows. [The reference on files](files.md) lists the formats and the options.",
    entries=[
        ErrorCode(
            "unreadable_file",
            [422],
            meaning="The file is damaged, cut short, encrypted, or in a format that rsf does not "
            "read. A zip file gets this code if it holds anything but tables with the same header. "
            "A Parquet file to predict gets it if a column that the model knows holds lists, "
            "records or bytes.",
            cure="Follow `detail`, which names the format where it can. Exporting the table as CSV "
            "mends most cases.",
        ),
        ErrorCode(
            "unknown_encoding",
            [422],
            meaning="The option `encoding` is not the name of a text encoding.",
            cure="Give a name such as `utf-8`, `utf-16` or `cp1252`.",
        ),
        ErrorCode(
            "wrong_encoding",
            [422],
            meaning="The file is not valid in the encoding that was given or detected, or it mixes "
            "UTF-8 with another encoding.",
            cure="Set the option `encoding`, or save the file as UTF-8.",
        ),
        ErrorCode(
            "invalid_delimiter",
            [422],
            meaning="The option `delimiter` is neither one ASCII character nor a known name. With "
            "`aligned`, the code means that no runs of spaces divide all lines alike.",
            cure="Give one character, or one of `tab`, `semicolon`, `pipe`, `comma`, `space` and "
            "`aligned`. If a title precedes aligned columns, set `header_line`.",
        ),
        ErrorCode(
            "unknown_sheet",
            [422],
            meaning="The workbook has no sheet that matches the option `sheet`.",
            cure="Choose one of the sheets that `detail` lists.",
        ),
        ErrorCode(
            "no_header",
            [422],
            meaning="The line that should name the columns looks like data, or is listed in "
            "`skip_lines`. A file without a header also gets this code if it has another number of "
            "columns than the model's training file, because its columns are matched by position.",
            cure="Set `header_line` to the line that holds the names, or to 0 if there is none. To "
            "predict from a file without a header, keep every column of the training file.",
        ),
        ErrorCode(
            "no_rows",
            [422],
            meaning="The file or the list `rows` holds no data, or no row has both a time and an "
            "event.",
            cure="Send at least one row. Check that `header_line` and `skip_lines` do not skip all "
            "of them.",
        ),
        ErrorCode(
            "ragged_row",
            [422],
            meaning="A line has more or fewer cells than the table has columns.",
            cure="Correct the line, or list it in the option `skip_lines` if it is a note. If the "
            "line is right, set `delimiter` or `header_line`.",
        ),
        ErrorCode(
            "unclosed_quote",
            [422],
            meaning="A cell opens a quotation mark that is not closed at the end of that cell.",
            cure="Close or remove the quotation mark on the line that `errors` gives.",
        ),
        ErrorCode(
            "ambiguous_number",
            [422],
            meaning="A number such as `1,234` could be about one or about a thousand, and nothing "
            "else in the table says which.",
            cure="Set the option `decimal` to the decimal mark of the file: `.` or `,`.",
        ),
        ErrorCode(
            "duplicate_column",
            [422],
            meaning="Several keys of the JSON rows differ only in spaces. Or a table for an "
            "existing model repeats a column name otherwise than the training file did, and the "
            "model needs one of those columns.",
            cure="Give each column its own name, and spell that name alike in every row.",
        ),
        ErrorCode(
            "unnamed_column",
            [422],
            meaning="A key of a JSON row is blank.",
            cure="Give every column a name.",
        ),
        ErrorCode(
            "repeated_header",
            [422],
            meaning="One of the JSON rows holds the names of the columns as its values.",
            cure="Leave that row out.",
        ),
    ],
)
