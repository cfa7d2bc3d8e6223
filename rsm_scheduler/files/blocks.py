"""Many rows of a table at once, by column. Only what is plain is read this way."""

from collections.abc import Sequence

from rsm_scheduler.errors import InputError

# These may begin a quoted cell or a comment, or show that the file is damaged.
ODD_CHARACTERS = '"#`\r\0\x1a\ufffd'
ALL_DIGITS_ZERO = str.maketrans("123456789", "0" * 9)


class NotPlainError(InputError):
    """The block is left to the reading by rows, which knows what to tolerate and what to say."""


def columns_of(text: str, delimiter: str, headings: Sequence[str]) -> list[list[str]]:
    """The cells of whole lines, each of which must have one for every heading."""
    text, stride = text.replace("\r\n", "\n"), len(headings) + 1
    if any(it in text for it in ODD_CHARACTERS):
        raise NotPlainError
    lines = text.count("\n")
    cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    is_ragged = len(cells) != lines * stride or cells[stride - 1 :: stride] != ["\n"] * lines
    if is_ragged or (delimiter == " " and "" in cells):  # Several spaces count as one.
        raise NotPlainError
    columns = [list(map(str.strip, cells[at::stride])) for at in range(len(headings))]
    if headings[0] in columns[0] and tuple(headings) in zip(*columns, strict=True):
        raise NotPlainError
    return columns


def shapes_of(cells: Sequence[str]) -> set[str]:
    """A column has few, such as 0.00 and -00.00, so checking them is cheap."""
    return set("\n".join(cells).translate(ALL_DIGITS_ZERO).split("\n"))
