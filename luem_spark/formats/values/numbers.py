"""Reads a column of numbers as people write them, such as 1250, "12,50", "$1,200.00" or "Fr. 30.–".

Most figures can be read in one way only. In 1,250 and 1.250, the mark may set off decimals or thousands, so the
column's other figures must show which is the decimal mark. `WrittenNumbers` holds that evidence, and the caller weighs
it: at once for a table of people, and over all batches for the weights of a large log.
"""

import pyarrow as pa
import pyarrow.compute as pc

from .cells import as_mask, cast_or_none, matches, plain_column, typed_cells
from .currencies import CODES, WITH_THREE_DECIMALS, distinct_currencies

POINT = "."
COMMA = ","
NO_DECIMALS = ""  # As a decimal mark, this says that both marks set off thousands.

_BLANK = r"[\s\x{a0}\x{2009}\x{202f}]"
_MISSING = r"(?i)^(|na|n/a|#n/a|nan|null|none|<na>|\\N|-)$"
_FULL_WIDTH_DIGIT = "[０-９]"  # East Asian keyboards type these.
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"

# A sign such as $ or R$, a code such as EUR, or a usual word. Any other word may be a unit, as in 5k or 2 MIO, and is
# refused.
_CURRENCY_WORDS = r"(?:kr|Kr|S?Fr|Rs|Rp|руб|грн|лв)\.?|zł|Kč|Ft|lei|TL|RM|R|[Ee]uros?|円|元|원"
_CURRENCY = rf"(?:[A-Z]{{0,3}}\p{{Sc}}|{'|'.join(CODES)}|{_CURRENCY_WORDS})"
_WITH_CURRENCY = rf"(?s)^(?P<sign>-?)(?P<before>{_CURRENCY})?{_BLANK}*(?P<number>.*?){_BLANK}*(?P<after>{_CURRENCY})?$"

# Patterns and replacements that turn an accountant's spellings into plain ones. They are applied in this order.
_ACCOUNTING_MARK = r"[(−–—]|[.,]-|^-.*[^0-9]$|-$"
_ACCOUNTING = [
    (r"[−–—]", "-"),
    (r"(\d[.,])--?([^0-9]|$)", r"\100\2"),  # 30,- has no cents. Arrow reads \100 as the group \1 and then 00.
    (rf"^({_CURRENCY}){_BLANK}*-$", r"\1 0"),  # A dash beside the currency is how a spreadsheet shows zero.
    (rf"^-{_BLANK}*({_CURRENCY})$", r"0 \1"),
    (rf"^({_CURRENCY})?{_BLANK}*\((.*)\)$", r"-\1\2"),  # (30.00) is negative.
]


def _number_pattern(decimal_mark: str, thousands_mark: str) -> str:
    """Returns a regular expression for numbers with these marks. Apostrophes and blanks may set off thousands too."""
    mark = rf"(?:[{thousands_mark}'’]|{_BLANK})"
    western_groups = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"  # 1,234,567
    indian_groups = rf"[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"  # 12,34,567
    whole_part = rf"(?:\d+|{western_groups}|{indian_groups})"
    exponent = r"(?:[eE][-+]?\d{1,3})?"
    return rf"^[-+]?(?:{whole_part}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+){exponent}$"


_WITH_DECIMAL_POINT = _number_pattern(POINT, COMMA)
_WITH_DECIMAL_COMMA = _number_pattern(COMMA, POINT)


class WrittenNumbers:
    """A column that holds text, examined as numbers. Each mask has an entry for every row.

    Attributes:
        figures: The cells without their currencies, and with null for a missing value.
        currencies: The distinct currencies that stood beside them, sorted.
        shows_point: A mask of the figures that make sense only with a decimal point, such as 12.5 and 1,200,000.
        shows_comma: The same for a decimal comma.
        ambiguous: A mask of the figures that depend on the decimal mark, such as 1,250.
        unreadable: A mask of the cells that hold something other than a number.
    """

    def __init__(self, column: pa.Array) -> None:
        self.figures = plain_column(column).cast(pa.large_string())
        self.currencies: list[str] = []
        self._are_plain = _are_plain(self.figures)
        if self._are_plain:
            fits_point = as_mask(self.figures.is_valid())
            has_point = as_mask(pc.match_substring(self.figures, POINT))
            self.ambiguous = matches(self.figures, _AMBIGUOUS) if has_point.any() else has_point
            fits_comma = fits_point & (self.ambiguous | ~has_point)
        else:
            self.figures, self.currencies = _without_currencies(_tidied(self.figures))
            self.ambiguous = matches(self.figures, _AMBIGUOUS)
            fits_point = matches(self.figures, _WITH_DECIMAL_POINT)
            fits_comma = matches(self.figures, _WITH_DECIMAL_COMMA)
        self.unreadable = as_mask(self.figures.is_valid()) & ~fits_point & ~fits_comma

        # A typed number is spelled with a decimal point, whatever the people who wrote the text beside it use.
        is_text = ~typed_cells(column)
        self.ambiguous = self.ambiguous & is_text
        self.shows_point = fits_point & ~fits_comma & is_text
        self.shows_comma = fits_comma & ~fits_point & is_text

    @property
    def have_at_most_two_decimals(self) -> bool:
        """Whether these are sums of money in a currency that has two decimals at most."""
        return bool(self.currencies) and WITH_THREE_DECIMALS.isdisjoint(self.currencies)

    def as_plain_text(self, decimal_mark: str) -> pa.Array:
        """Returns each number as Arrow and Python read it, or null. `decimal_mark` settles the ambiguous ones."""
        if self._are_plain and decimal_mark == POINT:
            return self.figures
        text = pc.if_else(self.unreadable, None, self.figures)
        without_points = pc.replace_substring(text, POINT, "")
        if decimal_mark == NO_DECIMALS:
            text = pc.if_else(self.ambiguous, without_points, text)
        has_decimal_comma = self.shows_comma | (self.ambiguous & (decimal_mark == COMMA))
        text = pc.if_else(has_decimal_comma, pc.replace_substring(without_points, COMMA, POINT), text)
        return pc.replace_substring_regex(text, r"^\+|[^-+0-9.eE]", "")


def _are_plain(text: pa.Array) -> bool:
    """Whether every cell is a number as programs write it. That is the usual case, and is quick to read."""
    numbers = cast_or_none(text, pa.float64())
    return numbers is not None and not as_mask(pc.invert(pc.is_finite(numbers))).any()


def _tidied(text: pa.Array) -> pa.Array:
    """Returns the text without outer blanks or an accountant's spellings, and with null for a missing value."""
    if matches(text, _FULL_WIDTH_DIGIT).any():
        text = pc.utf8_normalize(text, "NFKC")
    text = pc.utf8_trim_whitespace(text)
    if matches(text, _ACCOUNTING_MARK).any():
        for pattern, replacement in _ACCOUNTING:
            text = pc.replace_substring_regex(text, pattern, replacement)
    return pc.if_else(matches(text, _MISSING), None, text)


def _without_currencies(text: pa.Array) -> tuple[pa.Array, list[str]]:
    """Returns the text without a currency before or after each number, and those currencies."""
    if not matches(text, _CURRENCY).any():
        return text, []
    sign, before, number, after = pc.extract_regex(text, _WITH_CURRENCY).flatten()
    has_number = matches(number, r"^[-+.,]?\d")
    symbols = pa.concat_arrays([pc.filter(before, has_number), pc.filter(after, has_number)])
    currencies = {symbol.rstrip(".") for symbol in pc.unique(symbols).to_pylist() if symbol}
    signed_number = pc.binary_join_element_wise(sign, number, pa.scalar("", sign.type))
    return pc.if_else(has_number, signed_number, text), distinct_currencies(currencies)
