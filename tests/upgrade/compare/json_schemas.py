"""Compares the JSON Schemas of a request or a response in two OpenAPI documents."""

_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def resolve(node, document):
    """Follow `$ref` to the node that it names."""
    while "$ref" in node:
        pointer, node = node["$ref"], document
        for key in pointer.split("/")[1:]:
            node = node[key]
    return node


class Schema:
    """What several schemas say about one value, once `$ref`, `allOf` and `anyOf` are followed.

    The parts are pooled, so moving a property into a shared component is not taken for a change.
    """

    def __init__(self, nodes, document):
        self.document = document
        self.parts = [part for node in nodes for part in self._parts_of(node)]
        self.identity = tuple(map(id, self.parts))
        self.required = {name for node in nodes for name in self._required_by(node)}
        self.types = {name for types in self.values("type") for name in _as_list(types)}
        self.enum = [*(v for enum in self.values("enum") for v in enum), *self.values("const")]

    def values(self, keyword):
        return [part[keyword] for part in self.parts if keyword in part]

    def children(self):
        """The schemas of what the value holds, by the suffix that names each in a message."""
        nodes = {}
        for properties in self.values("properties"):
            for name, node in properties.items():
                nodes.setdefault(f".{name}", []).append(node)
        for suffix, keyword in (("[]", "items"), (".*", "additionalProperties")):
            if found := [node for node in self.values(keyword) if isinstance(node, dict)]:
                nodes[suffix] = found
        return {suffix: Schema(found, self.document) for suffix, found in nodes.items()}

    def _parts_of(self, node):
        yield node
        for part in [*self._always_applied(node), *node.get("anyOf", []), *node.get("oneOf", [])]:
            yield from self._parts_of(part)

    def _always_applied(self, node):
        referenced = [resolve(node, self.document)] if "$ref" in node else []
        return [*referenced, *node.get("allOf", [])]

    def _required_by(self, node):
        names = set(node.get("required", []))
        names = names.union(*map(self._required_by, self._always_applied(node)))
        alternatives = [*node.get("anyOf", []), *node.get("oneOf", [])]
        by_each = [self._required_by(each) for each in alternatives if each.get("type") != "null"]
        return names | set.intersection(*by_each) if by_each else names


def schema_breaks(old, new, where, *, is_input, enclosing=()):
    """An input must accept all that it did, and an output must promise all that it did."""
    pair = (old.identity, new.identity)
    if pair in enclosing:  # The schema refers to itself, and is already being compared.
        return
    lost_types = old.types - new.types if new.types else set()
    if lost_types or (not is_input and old.types and new.types != old.types):
        yield f"{where} had the types {sorted(old.types)} and now has {sorted(new.types)}"
    if set(old.values("format")) - set(new.values("format")):
        yield f"{where} lost the format {old.values('format')[0]}"
    if new.enum:
        yield from (f"{where} lost the value {v!r}" for v in old.enum if v not in new.enum)
    if is_input:
        yield from _narrowed_input(old, new, where)
    else:
        for name in sorted(old.required - new.required):
            yield f"{where}.{name} may now be absent"

    new_children = new.children()
    for suffix, child in old.children().items():
        if suffix in new_children:
            yield from schema_breaks(
                child,
                new_children[suffix],
                where + suffix,
                is_input=is_input,
                enclosing=(*enclosing, pair),
            )
        else:
            yield f"{where}{suffix} is gone"


def _narrowed_input(old, new, where):
    for name in sorted(new.required - old.required):
        yield f"{where}.{name} is newly required"
    if new.enum and not old.enum:
        yield f"{where} now takes only {new.enum}"
    was_closed, is_closed = (False in each.values("additionalProperties") for each in (old, new))
    if is_closed and not was_closed:
        yield f"{where} now refuses unknown properties"
    for keywords, strictest in ((_LOWER_LIMITS, max), (_UPPER_LIMITS, min)):
        for keyword in keywords:
            was = strictest(old.values(keyword), default=None)
            now = strictest([*old.values(keyword), *new.values(keyword)], default=None)
            if now != was:
                yield f"{where} has a stricter {keyword}: {now}, which was {was}"


def _as_list(value):
    return value if isinstance(value, list) else [value]
