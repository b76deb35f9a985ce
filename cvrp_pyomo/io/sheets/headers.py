"""What the titles of columns mean: those we read, and those that describe another problem."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

Fits = dict[str, list[tuple[int, int]]]
"""For each role, the rank and the column of the titles that fit it, the best first."""

VEHICLE_WORDS = (
    r"vehicles?|trucks?|vans?|lorry|lorries|hgvs?|trailers?|tail.?lift|reefer|(cargo )?bikes?|"
    r"\w*fahrzeug\w*|lkws?|transporter|sprinter|vehicul[eo]s?|camion\w*|furgon\w*|veic[ou]lo|"
    r"voertuig\w*|\w*wagens?|pojazd\w*|ciezarowk\w|vozidl\w|грузовик\w*|машин\w|фургон\w*|\w*車両\w*"
)
PICKUP_WORDS = (
    r"pick.?ups?|backhauls?|collect(ion)?s?|abhol\w*|retoure?n?|recog\w+|collecte|enlevement|"
    r"ramassage|ritiro|coleta|recolha|ophal\w+|afhal\w+|odbior|svoz|забор|возврат|\w*(集荷|回収)\w*"
)
_PLACE = "(customer|cust|client|stop|node|site|location|store|shop|point|place|order|delivery)"
_AXIS = "(coord|coordinate|koordinate|pos|position)?"
_MOMENT = "(start|arrival|delivery)?(time)?"
_WINDOW = "((delivery)?(time)?windows?|tw)"
# For each role, patterns for a whole title without spaces or units. An earlier pattern wins.
STOPS = {
    "place": ["place|matrix(label|id|name)"],
    "id": [f"{_PLACE}?id"],
    "name": [
        f"{_PLACE}?name|nom|nombre|nome|naam",
        f"{_PLACE}|label|kunde|cliente|klant|standort",
        f"{_PLACE}?(no|nr|num|number|code)|kundennummer|kundennr",
        "address|city|town|adresse|ort",
    ],
    "x": [f"{_AXIS}x{_AXIS}", f"easting|{_PLACE}x"],
    "y": [f"{_AXIS}y{_AXIS}", f"northing|{_PLACE}y"],
    "lat": [f"(gps|geo|{_PLACE})?(lat|latitude|latitud|latitudine)|breite|breitengrad"],
    "lon": [f"(gps|geo|{_PLACE})?(lon|lng|long|longitude|longitud|longitudine)|lange|langengrad"],
    "demand": [
        f"(total|daily|{_PLACE})?(demand[sea]?|bedarf|nachfrage|domanda|vraag)[0-9]?",
        f"(total|{_PLACE})?(quantity|qty|load|weight|volume|size)|menge|gewicht|volumen|quantite|"
        "poids|cantidad|peso|quantidade|quantita|pallets|parcels|packages|boxes|units|kg",
        "amount|delivery|deliveries|q",
    ],
    "pickup": [],  # its titles depend on those of the loads
    "earliest": [
        f"earliest{_MOMENT}|ready(time)?|open(s|ing)?(at|from|time)?|{_WINDOW}(start|from|open|begin|early)"
    ],
    "latest": [
        f"latest{_MOMENT}|due(time|date)?|deadline|clos(e|es|ing)(at|time)?|open(until|till|to)|"
        f"{_WINDOW}(end|to|until|close|late)"
    ],
    "window": [f"{_WINDOW}|(time|delivery)slot|openinghours|zeitfenster"],
    "service": ["(service|unloading)(time|duration)?|(stop|dwell)duration|dwelltime"],
    "penalty": ["((skip|drop)(ping)?)?penalty(cost)?|(skip|drop)cost"],
    "vehicles": ["(allowed|permitted)?vehicle(s|types?)?(allowed)?"],
    "alternatives": ["alternatives?(group)?"],
    "type": [f"{_PLACE}?(type|kind|role)|typ"],
    "depot": ["(is)?(depot|warehouse)(id|name)?"],
    "capacity": ["(vehicle|truck)?capacity"],
    "note": [],
}
_TRAVEL_TIME = "(driving|drive|travel)?(time|duration)s?|min(ute)?s?|seconds|hours"
LINKS = {
    "from": [f"(from|origin|source|start|tail)s?{_PLACE}?(id|name)?|von|de|desde|orige[nm]|i"],
    "to": [f"(to|dest(ination|ino)?|target|end|head)s?{_PLACE}?(id|name)?|nach|vers|a|hasta|j"],
    "distance": [
        "(road|driving|travel|total)?(distance|dist|cost)|distanz|entfernung|distancia|afstand",
        "km|kilomet(er|re)s|m|met(er|re)s|miles|length|weight|value",
        _TRAVEL_TIME,
    ],
}
TIME_LINKS = LINKS | {"distance": [_TRAVEL_TIME, "value", *LINKS["distance"]]}
# The roles that we cannot solve, and what each asks for.
LACKING = {
    "max distance": "a route-length limit for each stop",
}
# The roles that we can solve, for a title that does not say plainly enough which it is.
_UNCLEAR = {
    "pickup": "pickups (role: pickup, or pickup NAME)",
    **dict.fromkeys(
        ("earliest", "latest", "window"), "time windows (roles: earliest, latest, window)"
    ),
    "service": "service times (role: service)",
    "penalty": "optional clients (role: penalty)",
    "vehicles": "a mixed fleet or assigned vehicles (role: vehicles, with --fleet)",
    "alternatives": "alternative stops (role: alternatives)",
}
# Words that betray a role anywhere in a title.
_SIGNS = {
    "pickup": rf"\b({PICKUP_WORDS})\b|^returns?( qty| quantity)?$",
    "earliest": r"earliest|\b(ready|release) ?(time|date)?$|^open(s|ing)?( at| from| until)?$",
    "latest": r"latest|deadline|\bdue$|^clos(e|es|ing)( at)?$|^deliver(y)? (by|before|after)",
    "service": r"^(service|unloading)( ?time| duration)?$",
    "window": r"window|\btw(start|end)?\b|\b(times?|hours?|slot|shift|(week)?days?|date)\b|"
    r"zeit(en|fenster)?\b|\b(creneau|horaires?|heure|jour|ventana|horario|hora|orario)\b",
    "penalty": r"\b(prize|profit|penalty|reward)\b|^(is )?optional$",
    "vehicles": rf"\b({VEHICLE_WORDS}|fleet)\b|^(driver|fahrer|route|tour)( id| no| nr| name)?$",
    "max distance": r"\bmax\w* ?(route ?)?(dist|duration|length)|route ?(length|duration)|"
    r"(distance|duration) limit",
    "alternatives": r"^alternatives?$",
}

_UNIT = re.compile(
    r"( in)? (kgs?|g|t|tons?|tonnes?|lbs?|l|lit(er|re)s?|m3|cbm|pcs|units?|pallets?|boxes|cases|"
    r"m|km|mi|miles|met(er|re)s|deg|degrees?|dd|wgs ?84|"
    r"s|secs?|seconds|mins?|minutes|h|(?<=in )hours|(?<=time )hours|hrs)$"
)
_BRACKETS = re.compile(r"[(（\[][^)）\]]*[)）\]]?")
_MAX_TITLE = 80


def folded(text: str) -> str:
    """Lower case, without accents."""
    if not text.isascii():
        apart = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", apart))
    return text.casefold()


def words(cell: object) -> str:
    """Without punctuation too: "Dépôt_Nord" is "depot nord"."""
    if not isinstance(cell, str):
        return ""
    return " ".join(re.findall(r"[^\W_]+", folded(cell[:_MAX_TITLE])))


def spaced_words(title: str) -> str:
    """Camel case is taken apart too: "twEnd" is "tw end"."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))


def roles(titles: Iterable[object], vocabulary: Mapping[str, list[str]]) -> Fits:
    found: Fits = {}
    for column, title in enumerate(titles):
        if not isinstance(title, str) or not title or (key := title_key(title)).isdigit():
            continue
        fits = (
            (role, rank)
            for role, patterns in vocabulary.items()
            for rank, pattern in enumerate(patterns)
            if re.fullmatch(pattern, key)
        )
        if (fit := next(fits, None)) and _sign(title) != "pickup":  # as "Weight (pickup)"
            found.setdefault(fit[0], []).append((fit[1], column))
    return {role: sorted(columns) for role, columns in found.items()}


def puts_destinations_first(corner: object) -> bool:
    """Of a square table, as "to / from" or just "destination" does."""
    fits = roles(spaced_words(str(corner)).split(), LINKS)
    if fits.keys() >= {"from", "to"}:
        return fits["to"][0] < fits["from"][0]
    return "to" in roles([corner], LINKS)


def topic(title: str) -> str | None:
    """What a column of this title asks for, if it has no role."""
    role = _sign(title)
    return role and (_UNCLEAR.get(role) or f"{LACKING[role]}, which cannot be solved")


def is_travel_time(title: str) -> bool:
    return any(re.fullmatch(_TRAVEL_TIME, key) for key in (title_key(title), *words(title).split()))


def is_unit(word: str) -> bool:
    return bool(_UNIT.fullmatch(f" {word}"))


def picked_up(title: str) -> str | None:
    """The key of the load in a title such as "Pickup weight"; empty for a bare "pickup"."""
    rest, count = re.subn(r"(?i)pick[ _-]?ups?|backhauls?", " ", title[:_MAX_TITLE])
    return title_key(rest) if count == 1 else None


def bare_words(title: str) -> str:
    """Without what is in brackets."""
    return spaced_words(_BRACKETS.sub(" ", title[:_MAX_TITLE]))


def _sign(title: str) -> str | None:
    title = title[:_MAX_TITLE]
    forms = spaced_words(title), bare_words(title)
    found = (role for role, sign in _SIGNS.items() for form in forms if re.search(sign, form))
    return next(found, None)


def title_key(title: str) -> str:
    """Without spaces, punctuation or a unit."""
    title = title[:_MAX_TITLE]
    whole = words(title)
    if angle := re.fullmatch(r"[xy] (lat|latitude|lon|lng|long|longitude)", whole):
        return angle[1]
    if re.search(r"\brad(ians?)?$", whole):  # not a unit to drop: we read degrees
        return ""
    return _UNIT.sub("", bare_words(title)).replace(" ", "")
