"""Tables for the terminal, which are Markdown too."""


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    """Return the cells in columns of even width."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
