"""The keys of a model file, and writing it with the tables beside it."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._given import Row
from ._options import ModelSettings, check_keywords, keywords_of
from ._pairs import Pairs

_JSON = json.JSONEncoder(ensure_ascii=False)
# With more successors than this, the pairs go into a table of their own, which is far quicker to read.
_MOST_IN_LINE = 20_000
# A name that a reader of CSV takes just as it stands.
_PLAIN_NAME = re.compile(r"(?!NA$)[\w(-]([^\"\x00-\x1f]*[\w)])?")


def keys_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a model file that some keywords stand for. The baseline is not among them."""
    check_keywords(settings, ModelSettings.__annotations__)
    keys = {key: value for key, value in settings.items() if value is not None and key != "baseline"}
    if isinstance(keys.get("bounds"), str):
        keys["bounds"] = keys["bounds"].split(",")
    ambiguity = {key: keys.pop(key) for key in keywords_of("ambiguity") if key in keys}
    return keys | {"ambiguity": ambiguity} if ambiguity else keys


def plain(value: object) -> Any:
    """A copy in Python's own types. The caller may fill the same list or array again for the next pair."""
    match value:
        case str():
            return str.__str__(value)
        case bool() | np.bool_():
            return bool(value)
        case int() | np.integer() if abs(int(value)) < 2**63:
            return int(value)
        case int() | np.integer() | float() | np.floating():
            return float(value)
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case Iterable():
            return [plain(item) for item in value]
    raise TypeError(f"a model cannot hold {value!r}")


def to_toml(document: Mapping[str, Any]) -> str:
    """The standard library only reads TOML, and NumPy is to be the only dependency."""
    text = _lines({key: value for key, value in document.items() if key not in ("ambiguity", "law", "pair")})
    if "ambiguity" in document:
        text += f"\n[ambiguity]\n{_lines(document['ambiguity'])}"
    return text + "".join(f"\n[[{key}]]\n{_lines(table)}" for key in ("law", "pair") for table in document.get(key, ()))


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items())


def _value(value: object) -> str:
    match value:
        case str():
            # TOML has the escapes of JSON, and also wants one for the character DEL.
            return _JSON.encode(value).replace("\x7f", "\\u007f")
        case bool():
            return "true" if value else "false"
        case dict():
            return f"{{ {', '.join(f'{_value(key)} = {_value(item)}' for key, item in value.items())} }}"
        case list():
            return f"[{', '.join(map(_value, value))}]"
    return repr(value)


def suits_table(pairs: Pairs, states: Sequence[str], actions: Sequence[str]) -> bool:
    if len(pairs.next) <= _MOST_IN_LINE or pairs.probabilities is not None or pairs.intervals is not None:
        return False
    names = [*states, *actions, *(name for name, _ in pairs.law_names)]
    return all(map(_PLAIN_NAME.fullmatch, names))


def to_table(pairs: Pairs, states: Sequence[str], actions: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["state", "action", "next_state", "reward", "law", "epoch"])
    for pair in pairs.tables(states, actions):
        reward, law, [epoch] = pair.get("reward"), pair.get("law"), pair.get("epochs", [None])
        rewards = reward if isinstance(reward, list) else [reward] * len(pair["next"])
        rows = zip(pair["next"], rewards, strict=True)
        writer.writerows((pair["state"], pair["action"], successor, paid, law, epoch) for successor, paid in rows)
    return text.getvalue()


def to_baseline(rows: Sequence[Row]) -> str:
    is_mixed = any(chance is not None for _, _, chance, _ in rows)
    usual = 1.0 if is_mixed else None
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(["state", "action", "probability", "epoch"])
    for state, action, chance, epoch in rows:
        writer.writerow((state, action, usual if chance is None else chance, epoch))
    return text.getvalue()
