"""The parts of a year by name: months in the languages of Europe, quarters and halves."""

import re
import unicodedata
from functools import cache, lru_cache

_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia ocak tammikuu leden ledna ianuarie"
    " январь января",
    "february februar février febrero febbraio fevereiro februari luty lutego şubat helmikuu únor února februarie"
    " февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt marts marzec marca mart maaliskuu březen března martie március"
    " maret март марта",
    "april avril abril aprile kwiecień kwietnia nisan huhtikuu duben dubna aprilie április апрель апреля",
    "may mai mayo maggio maio mei maj maja mayis toukokuu květen května május май мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran kesäkuu červen června iunie június июнь июня",
    "july jly juli juillet julio luglio julho lipiec lipca temmuz heinäkuu červenec července iulie július июль июля",
    "august août agosto augustus augusti sierpień sierpnia ağustos elokuu srpen srpna augusztus август августа",
    "september septembre septiembre setiembre settembre setembro wrzesień września eylül syyskuu září septembrie"
    " szeptember сентябрь сентября",
    "october oktober octobre octubre ottobre outubro październik października ekim lokakuu říjen října octombrie"
    " октябрь октября",
    "november novembre noviembre novembro listopad listopada listopadu kasim marraskuu noiembrie ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia aralik joulukuu prosinec"
    " prosince decembrie декабрь декабря",
)  # fmt: skip
QUARTER = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|kv|kwartaal|kvartal)\.?"
WHOLE_YEAR = (
    r"(?:m13|q05|s03|a01|annual.*|ann\.?(?: ?avg\.?)?|(?:[a-z]+ )?year|yearly|total|average|avg\.?|mean|jahr|jj00)"
)
_PARTS = (
    (re.compile(r"(?:m|mm|month |monat)(0?[1-9]|1[0-2])"), "M{}"),
    (re.compile(r"(0?[1-9]|1[0-2]) ?[\u6708\uc6d4]"), "M{}"),
    (re.compile(rf"{QUARTER} ?0?([1-4])"), "Q{}"),
    (re.compile(rf"([1-4])(?:\.|st|nd|rd|th|er|e|\u00ba)? ?{QUARTER}"), "Q{}"),
    (re.compile(r"(?:h|half|s) ?0?([12])"), "H{}"),
)

_QUARTERS: dict[tuple[int | None, int | None], str] = {(1, 3): "Q1", (4, 6): "Q2", (7, 9): "Q3", (10, 12): "Q4"}


def _bare(word: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", word.lower().replace("\u0131", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _months_by_beginning() -> dict[str, int]:
    """Whole names, and those of their beginnings that fit one month alone."""
    whole = {_bare(name): month for month, names in enumerate(_NAMES, 1) for name in names.split()}
    fits: dict[str, set[int]] = {}
    for name, month in whole.items():
        for length in range(3, len(name)):
            fits.setdefault(name[:length], set()).add(month)
    # Finnish marraskuu is November.
    return {start: months.pop() for start, months in fits.items() if len(months) == 1} | whole | {"mar": 3}


def month_named(word: str) -> int | None:
    return _months_by_beginning().get(_bare(word).rstrip("."))


@lru_cache(maxsize=2**12)
def part_of_year(cell: str) -> str | None:
    """M1 to M12, Q1 to Q4, H1 or H2, however the cell spells it."""
    text = cell.lower()
    if month := month_named(re.sub(r"^[01]?\d[-. ]+", "", text)):
        return f"M{month}"
    if span := re.fullmatch(r"(\w+)\.?(?: ?[-\u2013] ?| to )(\w+)\.?", text):
        return _QUARTERS.get((month_named(span[1]), month_named(span[2]))) or _coded_part(text)
    return _coded_part(text)


def _coded_part(text: str) -> str | None:
    for pattern, code in _PARTS:
        if match := pattern.fullmatch(text):
            return code.format(int(match[1]))
    return None


def is_whole_year(cell: str) -> bool:
    """Whether it marks the year's own figure among its months."""
    return bool(re.fullmatch(WHOLE_YEAR, cell.lower()))
