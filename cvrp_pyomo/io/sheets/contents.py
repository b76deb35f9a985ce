"""Tells by its values whether a column with no role is mere labels, or may bind a vehicle."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from cvrp_pyomo.io.sheets import headers
from cvrp_pyomo.io.sheets.headers import PICKUP_WORDS, VEHICLE_WORDS, folded
from cvrp_pyomo.io.sheets.sheet import Cell, SheetRow, Unreadable, text
from cvrp_pyomo.io.source import listing, quoted

YES = re.compile(
    r"1|[yxjtsw✓✔☑✅√○◯●]\ufe0f?|yes|true|ok|ja|wahr|waar|oui|vrai|si|sim|vero|verdade(i?ro)|tak|"
    r"prawda|ano|da|igen|kylla|evet|taip|jah|ναι|да|так|истина|はい|有|あり|要|是|예|네|نعم|כן|ya"
)
NO = re.compile(
    r"0|[nf✗✘☐❌×]|no|false|nein|falsch|nee|onwaar|non|faux|nao|falso|nie|ne|nem|nu|nej|nei|ei|"
    r"hayır|hayir|οχι|нет|ні|не|ложь|いいえ|無|なし|不要|否|아니[오요]|لا|לא|tidak"
)

_BLANK = re.compile(r"[-–—?./]*|n/?a|none|null|nan")
_MONTH = (
    r"(?:jan|ene|gen|fe[bv]|ma[ryi]|mrz|mag|a[pbv]r|ju[nli]|giu|lug|aug|ago|aou|se[pt]|o[cktu]t|"
    r"nov|de[cz]|dic)[a-z]{0,6}"
)
_CLOCK = re.compile(
    r"(?<![\d:])[0-2]?\d ?[:h] ?[0-5]\d(?!\d)|"
    r"\d ?(?:[ap]\.?m\b(?! \w+ ?\d*$)|uhr|o.?clock|[時时点시])|"
    r"\b(?:before|after|until|till|bis|avant|apres|antes de las) [0-2]?\d(?![\d,])|"
    r"(?<![\d.])[0-2]?\d\.[0-5]\d ?- ?[0-2]?\d\.[0-5]\d|\b\d\d? ?(?:h|hrs?|hours?|min\w*)\b(?! \w)"
)
_DATE = re.compile(
    r"(?<![\w./-])(?:20\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:20)?\d\d)(?![\d/-]|\.\d)|"
    rf"\d[月월] ?\d|^(?:\w+,? )?(?:{_MONTH}\.? \d\d?(?:st|nd|rd|th)?(?:,? 20\d\d)?|"
    rf"\d\d?(?:st|nd|rd|th|\.)?[ -](?:de )?(?:{_MONTH}|[^\W\d]+\.?,?[ -](?:de )?20\d\d\b.*))$"
)
_DAYS = (
    r"(?:mon|tues|wednes|thurs|fri|satur|sun|week)days?|weekends?|mornings?|afternoons?|evenings?|"
    r"noon|(?:mon|diens|donners|frei|sams)tags?|mittwochs?|(?:vor|nach)mittags?|morgens|"
    r"(?:lun|mar|mercre|jeu|vendre|same|marte|mercole|giove|vener|lune)di|matin|apres.midi|"
    r"lunes|martes|miercoles|jueves|viernes|manana|tarde|mattina|pomeriggio|\w+.feira|ochtend|"
    r"(?:maan|dins|woens|donder|vrij|man|tis|tirs|ons|tors|fre)dag|middag|poniedziałek|wtorek|"
    r"sroda|czwartek|piatek|rano|понедельник|вторник|среда|четверг|пятница|утром?|\w曜日?|午[前後]\w*"
)
_SHORT_DAYS = re.compile(
    r"(?:(?:mon?|tue?s?|wed?|th(?:u|urs?)?|fri?|sat?|sun?|di|mi|do|so|lun|mar|mer|mie|jeu|jue|ven|"
    r"vie|пн|вт|ср|чт|пт|am|pm)\b\W{0,3})+"
)
_TOPICS = {
    "vehicles": re.compile(rf"\b(?:{VEHICLE_WORDS})\b"),
    "pickups": re.compile(rf"\b(?:{PICKUP_WORDS})\b|^returns?$"),
    "times": re.compile(rf"\b(?:{_DAYS})\b"),
}
# Words that belong to a name: Friday Street, Anna van der Berg.
_PROPER_NAME = re.compile(r"\b(?:[A-Z][a-z]+(?: [A-Z][a-z]+)+|[Vv]an (?:de[nr]? |'t )?[A-Z][a-z]+)")
# Digits, with at most one unit or currency: 12, 1.5 m3, €40, 8-12.
_FIGURE = re.compile(
    r"(?:eur|usd|gbp|chf|max|min|ca)?\W{0,3}\d[\d\W]*(?:[ex][\d\W]+)*(?:[^\W\d]+[23.]?)?"
)
_BARE_FIGURE = re.compile(r"[\d\W]+")
_WHOLE = re.compile(r"\+?[\d ()/-]+|\d+(?:\.\d+){2,}|\d+ ?[a-z]{1,2}|\d{4,5} \w+")
# No amount is written so: 01234, 00-950, +44 113 496, (555) 010-4477.
_CODE = re.compile(r"0\d{4,}|\d\d-\d{3}|\d{4} ?[a-z]{2}|(?=[+(0]|\d+-)(?:[ ()+./-]{0,2}\d){9,15}")
_SPLIT = re.compile(r"[+-]?\d+,\d+")
_STAMP = re.compile(r"20\d\d[01]\d[0-3]\d\d*|1[5-9]\d{8}(\d{3})?|.*00")

_NOTE_TITLE = re.compile(r"\b(notes?|comments?|remarks?|instructions?)\b")
_PLACE_TITLE = re.compile(
    r"add?res|street|stra(ss|ß)e|direccion|indirizzo|адрес|住所|\b(city|town|ort|stadt|ville|county|"
    r"state|province|country|land|contact|e ?mail|(sur)?name)\b"
)
_CODE_TITLE = re.compile(
    r"\bpost(?!age)|zip|\b(plz|cap|cp|cep|npa|psc|tel|fax|gsm|cell|handy)\b|poczt|phone|tele[fp]|mobil|"
    r"индекс|телефон|郵便|邮编|電話|电话"
)
_ID_TITLE = re.compile(
    r"(\b(id|ref|reference|sku|invoice|account( no)?|hausnummer|huisnummer)|"
    r"(order|customer|client|house|street|stop|store|shop|invoice) ?(no|nr|num|number|code)|"
    r"(kunden|auftrags|bestell|haus) ?(nr|nummer))$"
)
_NUMBER_TITLE = re.compile(
    r"(\b(no|num|number|code|order|customer|client)|nr|nummer|番号)$|"
    r"^(n|no|nr|numero?|номер)\b(?! of)"
)
_INDEX_TITLE = re.compile(r"\w{0,3}|index|row|line|level \d")
_ASSIGNING = "; a column `vehicles` says who may serve a stop"
_UNTITLED = re.compile(r"column a|unnamed 0( \d)?|")


def doubt(title: str, cells: Sequence[Cell]) -> str | None:
    """The end of a sentence on why the column may matter; None if it can be carried."""
    name = headers.spaced_words(title)
    values = {one: folded(one) for one in map(text, dict.fromkeys(cells))}
    values = {one: key for one, key in values.items() if not _BLANK.fullmatch(key)}
    if not _NOTE_TITLE.search(name) and (topic := headers.topic(title)):
        return f"speaks of {topic}"
    if not values:
        unread = next((cell for cell in cells if isinstance(cell, Unreadable)), None)
        return unread and unread.reason

    def fitting(test: Callable[[str], object]) -> list[str]:
        return [one for one, key in values.items() if test(key)]

    def most(found: list[str]) -> list[str]:
        return found if 2 * len(found) >= len(values) else []

    is_place = _PLACE_TITLE.search(name)
    clocks, dates = fitting(_CLOCK.search), fitting(_DATE.search)
    if found := most(clocks) if is_place else clocks:
        return f"holds times, such as {quoted(found[0])}"
    if found := most(dates) if is_place or _CODE_TITLE.search(name) else dates:
        return f"holds dates, such as {quoted(found[0])}"
    figures = fitting((_BARE_FIGURE if is_place else _FIGURE).fullmatch)
    is_load = "demand" in headers.roles([title], headers.STOPS)
    if (found := most(figures)) and (is_load or not _are_labels(name, found, cells)):
        example = next((one for one in found if one != "0"), "0")
        return f"holds numbers, such as {quoted(example)}"
    flags = fitting(lambda key: not key.isdigit() and (YES.fullmatch(key) or NO.fullmatch(key)))
    if most(flags) and not re.search("country|state|land|province", name):  # NO is Norway
        return f"holds yes or no, such as {quoted(flags[0])}"
    if is_place:
        return None
    if found := most(fitting(_SHORT_DAYS.fullmatch)):
        return f"holds times, such as {quoted(found[0])}"
    return next(filter(None, map(_topic, values)), None)


def pickups_among(cells: Sequence[Cell]) -> str | None:
    found = (one for one in map(text, cells) if _TOPICS["pickups"].search(folded(one)))
    return next((f"speaks of pickups: {quoted(one)}" for one in found), None)


def is_pickup(cell: Cell) -> bool:
    """In a column of types."""
    return bool(re.fullmatch(PICKUP_WORDS, headers.words(cell)))


def several_depots(cells: Sequence[Cell]) -> str | None:
    values = {folded(text(cell)).removesuffix(".0") for cell in cells} - {""}
    depots = sorted(one for one in values if not NO.fullmatch(one))
    if len(depots) > 1:
        return f"speaks of several depots ({listing(depots)}){_ASSIGNING}"
    return None


def assigned_depots(cells: Sequence[Cell]) -> str | None:
    """For the clients' cells, where there are several depots."""
    names = (one for one in map(text, cells) if one and not NO.fullmatch(folded(one)))
    return next(
        (f"ties stops to one of several depots: {quoted(one)}{_ASSIGNING}" for one in names), None
    )


def is_blank(cell: Cell) -> bool:
    """A question mark says that there is a value, which is not known."""
    is_known = not isinstance(cell, Unreadable) and "?" not in text(cell)
    return is_known and bool(_BLANK.fullmatch(folded(text(cell))))


def with_spill(
    doubt: str | None, header: SheetRow, rows: Iterable[SheetRow], column: int, numbers: list[int]
) -> str | None:
    """Between commas, an unquoted 2,5 in one of the `numbers` is 2, and a 5 in the next column."""
    if header.sheet.separator != "," or column - 1 not in numbers:
        return doubt
    split = [row for row in rows if _SPLIT.fullmatch(f"{row.at(column - 1)},{row.at(column)}")]
    ends = [str(row.at(column)) for row in split]
    if not split or _are_labels(headers.spaced_words(str(header.at(column))), ends, ends):
        return doubt
    pair = f"{split[0].at(column - 1)},{ends[0]} in {split[0].place()}"
    return f"{doubt or 'holds a stray number'}; if {pair} is one number, put it in double quotes"


def doubt_of_heading(row: SheetRow, of_stops: bool) -> str | None:
    """A title may name a day, but "Vans: 3" or a stop above the header is part of the problem."""
    line = " ".join(filter(None, map(text, row.cells)))
    binding = rf"\b(?:{VEHICLE_WORDS}|capacity|max\w*)\b"
    if of_stops and re.search(binding, folded(line)) and re.search(r"\d", line):
        return f"is above the header, and speaks of vehicles: {quoted(line)}"
    if sum(bool(re.fullmatch(r"-?\d+([.,]\d+)?", text(cell))) for cell in row.cells) > 1:
        return f"is above the header, and holds numbers: {quoted(line)}"
    return None


def is_prose(rows: Sequence[SheetRow]) -> bool:
    """An empty sheet, or a heading and sentences that say nothing of the problem."""
    for at, row in enumerate(rows):
        first, *others = (cell for cell in row.cells if cell != "")
        if others or not isinstance(first, str) or (at and len(first.split()) < 4):
            return False
        if _topic(first) or _CLOCK.search(folded(first)):
            return False
    return True


def _topic(value: str) -> str | None:
    bare = value if len(value.split()) == 2 and _is_order(value) else _PROPER_NAME.sub(" ", value)
    key = folded(bare)
    found = (topic for topic, sign in _TOPICS.items() if sign.search(key))
    return next((f"speaks of {topic}: {quoted(value)}" for topic in found), None)


def _is_order(value: str) -> bool:
    """Two capitals make no name of "Small Van", "Pick Up" or "Truck Only"."""
    key = folded(value)
    last = key.split()[-1]
    return last == "only" or any(
        sign.fullmatch(last) or sign.fullmatch(key) for sign in _TOPICS.values()
    )


def _are_labels(name: str, figures: list[str], cells: Sequence[Cell]) -> bool:
    keys = [folded(one).lstrip("#'").removesuffix(".0") for one in figures]
    if all(_CODE.fullmatch(key) and not key.endswith(("kg", "lb", "km")) for key in keys):
        return True
    if not all(_WHOLE.fullmatch(key) or _CODE.fullmatch(key) for key in keys):
        return False
    shortest = min(map(len, keys))
    if _ID_TITLE.search(name) or (_UNTITLED.fullmatch(name) and len(keys) == len(cells)):
        return True
    if _CODE_TITLE.search(name):
        return shortest >= 4 and (name != "cap" or not all(key.endswith("00") for key in keys))
    if _NUMBER_TITLE.search(name) and shortest >= 4:
        return True
    if not all(map(str.isdecimal, keys)) or max(map(len, keys)) > 20:
        return False
    if _NUMBER_TITLE.search(name) or _INDEX_TITLE.fullmatch(name):
        counts = all(b - a == 1 for a, b in pairwise(map(int, keys)))
        if counts and len(keys) >= max(3, len(cells) - 1):
            return True
    is_even = shortest == max(map(len, keys))
    return (
        shortest >= 7 and is_even and 2 * sum(bool(_STAMP.fullmatch(k)) for k in keys) < len(keys)
    )
