"""An SVG element's style, from its attributes, the style sheets and its ancestors."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import svgelements

from covey_core.errors import InputError
from covey_core.scenario.durations import parse_share

Style = dict[str, str]

INITIAL: Style = {"fill": "black", "stroke": "none", "color": "black"}
_INHERITED = {*INITIAL, "fill-opacity", "stroke-opacity", "stroke-width", "visibility"}
_COMPOUND = re.compile(r"(\*|[\w-]*)((?:[.#][\w-]+)*)")


class Paint(NamedTuple):
    colour: str  # "#rrggbb", or the reference to a gradient or pattern
    opacity: float


class _Rule(NamedTuple):
    priority: tuple[int, ...]
    selector: list[tuple[str, list[str]]]  # outermost first: a tag, and its ".class" and "#id"
    declarations: Style


def tag_of(element: Element) -> str:
    """The tag without SVG's namespace. An editor's own elements keep theirs, and are not drawn."""
    return element.tag.removeprefix("{http://www.w3.org/2000/svg}")


class StyleSheet:
    """The <style> rules that select by tag, class, id and ancestor, as drawing programs do."""

    def __init__(self, root: Element) -> None:
        css = "".join("".join(e.itertext()) for e in root.iter() if tag_of(e) == "style")
        css = re.sub(r"/\*.*?(?:\*/|\Z)", "", css, flags=re.DOTALL)
        self._rules: dict[str, list[_Rule]] = defaultdict(list)
        for order, (selectors, body) in enumerate(_top_level_rules(css)):
            for selector in selectors.split(","):
                parts = [_COMPOUND.fullmatch(part) for part in selector.replace(">", " ").split()]
                if not parts or not all(parts):
                    continue
                steps = [(m[1].strip("*"), re.findall(r"[.#][\w-]+", m[2])) for m in parts if m]
                weight = (selector.count("#"), selector.count("."), sum(bool(t) for t, _ in steps))
                tag, marks = steps[-1]
                rule = _Rule((*weight, order), steps, _declarations(body))
                self._rules[marks[0] if marks else tag].append(rule)

    def style(self, lineage: Sequence[Element], parent: Style) -> Style:
        """The style of the last of `lineage`, which runs down from the root."""
        element = lineage[-1]
        keys = {"", tag_of(element), *_marks(element)}
        rules = [rule for key in keys for rule in self._rules.get(key, ())]
        own = {key: value.strip() for key, value in element.items()}
        for rule in sorted(rules, key=lambda rule: rule.priority):
            if _selects(rule, lineage):
                own |= rule.declarations
        own |= _declarations(element.get("style", ""))
        inherited = {key: value for key, value in parent.items() if key in _INHERITED}
        return inherited | {key: value for key, value in own.items() if value != "inherit"}


def paint(style: Style, kind: str, opacity: float) -> Paint | None:
    """The "fill" or "stroke", seen through its groups' `opacity`; None if it leaves no mark."""
    value = style[kind]
    if value.lower() == "currentcolor":
        value = style["color"]
    if kind == "stroke" and re.fullmatch(r"[0.]+[a-z%]*", style.get("stroke-width", "1")):
        return None
    if value.lower() in ("none", "transparent"):
        return None
    opacity *= parse_opacity(style.get(f"{kind}-opacity", "1"))
    if not value.startswith(("url", "var")):
        colour = svgelements.Color(value or "black")
        value, opacity = colour.hexrgb, opacity * colour.opacity
    return Paint(value, opacity) if opacity else None


def parse_opacity(text: str) -> float:
    """An opacity such as "0.5" or "50%". Like a browser, this ignores one that is malformed."""
    try:
        return min(max(0.0, parse_share(text)), 1.0)
    except InputError:
        return 1.0


def _top_level_rules(css: str) -> list[tuple[str, str]]:
    """Selectors with their declarations, leaving out @media and the other at-rules."""
    rules, depth, before, selectors = [], 0, "", ""
    for token in re.split("([{}])", css):
        if token == "{":
            selectors = selectors if depth else before.rpartition(";")[2].strip()
            depth += 1
        elif token == "}" and not (depth := max(depth - 1, 0)) and not selectors.startswith("@"):
            rules.append((selectors, before))
        before = token
    return rules


def _declarations(text: str) -> Style:
    pairs = (part.replace("!important", "").partition(":") for part in text.split(";"))
    return {key.strip().lower(): value.strip() for key, _, value in pairs if value.strip()}


def _marks(element: Element) -> set[str]:
    """Its "#id" and each ".class", as selectors write them."""
    return {f"#{element.get('id')}", *(f".{name}" for name in element.get("class", "").split())}


def _selects(rule: _Rule, lineage: Sequence[Element]) -> bool:
    def matches(element: Element, tag: str, marks: list[str]) -> bool:
        return tag in ("", tag_of(element)) and {*marks} <= _marks(element)

    *outer, last = rule.selector
    ancestors = iter(lineage[:-1])
    return matches(lineage[-1], *last) and all(
        any(matches(ancestor, *step) for ancestor in ancestors) for step in outer
    )
