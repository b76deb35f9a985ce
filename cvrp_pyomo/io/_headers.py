"""What the titles of columns mean: those we read, and those that describe another problem."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping

from cvrp_pyomo.io._table import Cell, Row

Vocabulary = Mapping[str, tuple[str, ...]]
"""For each role, patterns for a title without spaces or units; an earlier pattern wins."""

_PLACE = "(customer|cust|client|stop|node|site|location|store|shop|point|place|order|delivery)"
_AXIS = "(coord|coordinate|koordinate|pos|position)?"
STOPS: Vocabulary = {
    "name": (
        f"{_PLACE}?id",
        f"{_PLACE}?name|nom|nombre|nome|naam",
        f"{_PLACE}|label|kunde|cliente|klant|standort",
        f"{_PLACE}?(no|nr|num|number|code)|kundennummer|kundennr",
        "address|city|town|adresse|ort",
    ),
    "x": (f"{_AXIS}x{_AXIS}", "easting"),
    "y": (f"{_AXIS}y{_AXIS}", "northing"),
    "lat": (f"(gps|geo|{_PLACE})?(lat|latitude|latitud|latitudine)|breite|breitengrad",),
    "lon": (f"(gps|geo|{_PLACE})?(lon|lng|long|longitude|longitud|longitudine)|lange|langengrad",),
    "demand": (
        f"(total|daily|{_PLACE})?(demand[sea]?|bedarf|nachfrage|domanda|vraag)[0-9]?",
        f"(total|{_PLACE})?(quantity|qty|load|weight|volume|size)|menge|gewicht|volumen|quantite|"
        "poids|cantidad|peso|quantidade|quantita|pallets|parcels|packages|boxes|units|kg",
        "amount|delivery|deliveries|q",
    ),
    "kind": (f"{_PLACE}?(type|kind|role)|typ",),
    "depot": ("(is)?depot(id|name)?",),
    "capacity": ("(vehicle|truck)?capacity",),
}
LINKS: Vocabulary = {
    "from": (f"(from|origin|source|start|tail){_PLACE}?(id|name)?|von|de|desde|i",),
    "to": (f"(to|destination|dest|target|end|head){_PLACE}?(id|name)?|nach|vers|a|hasta|j",),
    "distance": (
        "(road|driving|travel|total)?(distance|dist|cost)|distanz|entfernung|distancia|afstand",
        "km|kilomet(er|re)s|m|met(er|re)s|miles|length|weight|value",
        "(driving|travel)?(time|duration)|minutes|seconds",
    ),
}

_UNIT = re.compile(
    r"( in)? (kgs?|g|t|tons?|tonnes?|lbs?|l|lit(er|re)s?|m3|cbm|pcs|units?|pallets?|boxes|cases|"
    r"m|km|mi|miles|met(er|re)s|deg|degrees?|dd|wgs ?84|s|min|minutes|seconds)$"
)
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?")
_FEATURES = {
    "time windows": r"window|\btw|\b(ready|due|release) ?(time|date)?$|earliest|latest|deadline|"
    r"^(open|opens|opening|close|closes|closing)( (time|times|hours?|at|from|until))?$|"
    r"^(start|end|from|to|arrival|delivery) ?time$|^time ?(from|to|start|end|slot)|"
    r"^deliver(y)? (by|before|after|slot)|^(business|working) hours|"
    r"zeitfenster|offnungszeit|creneau|ventana",
    "pickups": r"\bpick ?ups?\b|backhaul|linehaul|^returns?( qty| quantity)?$|^collect(ion)?$|"
    r"abholung|recogida",
    "a route-length limit": r"\bmax\w* ?(route ?)?(dist|duration|length|time)|"
    r"route ?(length|duration)|(distance|duration) limit",
    "a mixed fleet": r"\b(vehicle|truck)s? ?(type|kind|class|size|allowed)|"
    r"(allowed|required) (vehicle|truck)",
    "a second capacity": r"\bcapacity ?[2-9]|\bsecond (demand|capacity)",
    "optional clients": r"\b(prize|profit|penalty|reward)\b|^(is )?optional$",
}
_MAX_TITLE = 80


def words(cell: Cell) -> str:
    """Lower case, without accents or punctuation: "Dépôt_Nord" is "depot nord"."""
    if not isinstance(cell, str):
        return ""
    text = cell[:_MAX_TITLE]
    if not text.isascii():
        text = "".join(
            one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one)
        )
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def roles(row: Row, vocabulary: Vocabulary) -> dict[str, list[tuple[int, int]]]:
    """For each role, the rank and the column of the titles that fit it, the best first."""
    found: dict[str, list[tuple[int, int]]] = {}
    for column, cell in enumerate(row.cells):
        if isinstance(cell, str) and (key := _key(cell[:_MAX_TITLE])) and not key.isdigit():
            fits = (
                (role, rank)
                for role, patterns in vocabulary.items()
                for rank, pattern in enumerate(patterns)
                if re.fullmatch(pattern, key)
            )
            if fit := next(fits, None):
                found.setdefault(fit[0], []).append((fit[1], column))
    return {role: sorted(columns) for role, columns in found.items()}


def feature(title: Cell) -> str | None:
    """What a column of this title asks for that we lack."""
    spaced = _spaced(str(title)[:_MAX_TITLE])
    text, bare = words(spaced), words(_BRACKETS.sub(" ", spaced))
    for name, sign in _FEATURES.items():
        if re.search(sign, text) or re.search(sign, bare):
            return name
    return None


def _spaced(title: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)


def _key(title: str) -> str:
    if not title:
        return ""
    whole = words(title)
    if angle := re.fullmatch(r"[xy] (lat|latitude|lon|lng|long|longitude)", whole):
        return angle[1]
    if re.search(r"\brad(ians?)?$", whole):  # not a unit to drop: we read degrees
        return ""
    return _UNIT.sub("", words(_spaced(_BRACKETS.sub(" ", title)))).replace(" ", "")
