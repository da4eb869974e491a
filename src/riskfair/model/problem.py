"""A division problem in the user's labels."""

from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from functools import partial
from numbers import Integral
from types import MappingProxyType
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from riskfair import display
from riskfair.errors import InputError
from riskfair.model import evaluation, fairpyx, sampling
from riskfair.model.allocation import Allocation, allocation_of
from riskfair.model.arrays import Floats, Holdings, Indices
from riskfair.model.checks import check_never_negative, check_supply, check_totals
from riskfair.model.dependence import Dependence
from riskfair.model.document import from_document, to_document
from riskfair.model.holdings import Solved, holdings_in, in_lists
from riskfair.model.instance import RULES, Instance
from riskfair.model.labels import Axis, Label
from riskfair.model.limits import Limit, Limits
from riskfair.model.notices import ROW_PER_AGENT, notice
from riskfair.model.preview import corner
from riskfair.model.quantities import AMOUNT, FINITE, Numbers, floats, per_label
from riskfair.model.risk import Graded, Regimes, Risk, Scenarios, checked_risk, describe, mixture
from riskfair.model.rules import Conflicts, Forbidden, Required, Rule
from riskfair.model.shares import judged_by
from riskfair.model.stored import Stored
from riskfair.model.supply import Supply
from riskfair.model.weights import weight_table
from riskfair.model.welfare import Timing, Welfare, parse_timing, parse_welfare
from riskfair.options import whole

Bundles = Mapping[Label, Any] | Solved
_Result = TypeVar("_Result")


class Given(NamedTuple):
    """The numbers as the user gave them: checked and in label order, but with fractions kept."""

    weights: Numbers
    risk: Risk
    entitlements: Numbers
    endowments: Numbers


class Problem(Stored):
    """Agents, objects, what each object is worth to each agent, and the risk that it is worth less.

    weights: agents by objects. An array, nested lists, `{agent: {object: weight}}`, `{agent: [weight, ...]}`
        or a pandas, polars or pyarrow table, whose index or text column "agent" names the agents. Or
        fairpyx's `Instance`, with its capacities, conflicts, entitlements and categories.
    probabilities: each object's chance of being good. Without it or `risk`, there is no risk.
    agents, objects: distinct labels. By default those of the weights, or else 0, 1, 2, ...
    risk: `Scenarios`, `Graded` or `Regimes`, in place of `probabilities`.
    entitlements: each agent's claim. Equal by default. An agent with 0 is left out of the welfare, and gets
        only what nobody else wants.
    endowments: the utility that each agent already has. A debt is negative.
    copies: `{object: units}`. The weight is per unit, and each unit has its own risk.
    parts: `{object: parts}`. The weight is for the whole, and all parts share one fate.
    seats: `{object: most holders}` or `{object: (least, most)}`. Each holder has the full weight, and all
        share one fate. An object has at most one of copies, parts and seats.
    chores: the objects whose weight is a cost, or True for all. They must be given out.
    min_objects, max_objects: limits on the size of each agent's bundle. Each copy counts, and an object in
        parts counts by the fraction held.
    forbidden, required: `{agent: objects}`. `required` also takes `{agent: {object: least count}}`.
    conflicts: pairs of objects that no agent may hold together, in a list or as the rows of a table.
    limits: a list of `Limit`, for budgets, quotas and capacities.
    substitutes: groups of objects of which only the one with the highest weight times quality counts for
        an agent, such as several tries at one site.
    complements: groups of objects that count only for an agent who holds them all: their summed weight,
        times their lowest quality. The groups of both are disjoint, and of goods with one holder each.

    One number may stand for all agents or objects. Labelled data is matched by label, and sequences by
    position. A problem copies its input, and never changes.

    Raises `InputError`, which names the culprit. Warns with `ReadingNotice` where labels suggest a
    misreading, such as an agent called "probability".

    >>> from riskfair import Problem
    >>> weights = {"Ana": {"Oslo": 10, "Rome": 2}, "Ben": {"Oslo": 3, "Rome": 8}}
    >>> problem = Problem(weights, {"Oslo": 0.25, "Rome": 0.5})
    >>> split = {"Ana": ["Oslo"], "Ben": ["Rome"]}
    >>> problem.ex_post(split), problem.ex_ante(split)
    (1.0, 2.5)
    """

    __slots__ = ("__weakref__", "_agents", "_given", "_instance", "_objects")

    def __init__(
        self,
        weights: Any,
        probabilities: Any = None,
        *,
        agents: Any = None,
        objects: Any = None,
        risk: Scenarios | Graded | Regimes | None = None,
        entitlements: Any = None,
        endowments: Any = None,
        min_objects: Any = None,
        max_objects: Any = None,
        forbidden: Mapping[Label, Any] | None = None,
        required: Mapping[Label, Any] | None = None,
        conflicts: Any = None,
        copies: Any = None,
        parts: Any = None,
        seats: Any = None,
        chores: Any = None,
        limits: Any = None,
        substitutes: Any = None,
        complements: Any = None,
    ) -> None:
        groups = {"substitutes": substitutes, "complements": complements}
        rules = {
            "min_objects": min_objects,
            "max_objects": max_objects,
            "forbidden": forbidden,
            "required": required,
            "conflicts": conflicts,
            "limits": limits,
        }
        if fairpyx.is_instance(weights):
            others = {"probabilities": probabilities, "risk": risk, "agents": agents, "objects": objects}
            others |= {"entitlements": entitlements, "endowments": endowments, "chores": chores}
            others |= {"copies": copies, "parts": parts, "seats": seats, **rules, **groups}
            Problem.__init__(self, **fairpyx.arguments(fairpyx.terms_of(weights), others))
            return

        def terms(who: Axis, what: Axis) -> tuple[Risk, Numbers, Numbers, Supply, dict[str, Rule]]:
            return (
                checked_risk(probabilities, risk, what),
                per_label(1 if entitlements is None else entitlements, who, "entitlement", AMOUNT),
                per_label(0 if endowments is None else endowments, who, "endowment", FINITE, missing=0),
                supply := Supply.parse(*units, what),
                {rule.keyword: rule.parse(rules[rule.keyword], who, what, supply) for rule in RULES},
            )

        units = copies, parts, seats, chores
        inputs = (weights, agents, objects, probabilities, entitlements, endowments, *units, *rules.values())
        table_of = partial(weight_table, weights)
        self._agents, self._objects, table = _hinting(table_of, agents, objects, inputs)
        checked, claims, owned, supply, parsed = _hinting(terms, self._agents, self._objects, inputs)
        self._given = given = Given(table, checked, claims, owned)
        if not (entitled := claims > 0).any():
            raise InputError("every entitlement is 0, but some agent's must be above 0")
        shares = floats(claims / claims.max())
        mixed = mixture(given.risk, len(self._objects))
        self._instance = Instance(
            weights=floats(table),
            entitlements=floats(shares / shares[entitled].mean()),
            endowments=floats(given.endowments),
            **mixed._asdict(),
            rules=parsed,
            supply=supply,
            dependence=Dependence.parse(groups, self._objects, supply, mixed),
        )
        check_totals(self._instance, entitled, self._agents)
        if self._instance.extensions:
            check_supply(self._instance, self._agents, self._objects)

    @classmethod
    def random(cls, n_agents: int, n_objects: int, seed: Any = None) -> "Problem":
        """One of the paper's instances: whole weights from 0 to 99, and uniform probabilities.

        The same `seed` gives the same problem: `rng = numpy.random.default_rng(seed)`, then
        `rng.integers(0, 100, (n_agents, n_objects))`, then `rng.random(n_objects)`.

        Raises `InputError` for a bad count or seed.
        """
        for kind, count, least in (("agents", n_agents, 1), ("objects", n_objects, 0)):
            if not isinstance(count, Integral) or count < least:
                raise InputError(
                    f"the number of {kind} is {count!r}, but must be a whole number from {least}"
                )
        rng = sampling.generator(seed)
        return cls(rng.integers(0, 100, (n_agents, n_objects)), rng.random(n_objects))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """The problem that `to_dict`, or a JSON file, describes. Raises `InputError` if none."""
        return cls(**from_document(document))

    def to_dict(self) -> dict[str, Any]:
        """The whole problem as plain data, in the shape of its JSON file.

        It loses nothing, except that a label which JSON has no type for, such as a date, becomes text.
        """
        return to_document(self._arguments(), bool(self._instance.extensions))

    def to_frame(self) -> Any:
        """The weights as a pandas DataFrame of agents by objects. Raises `MissingExtraError` without it."""
        return display.data_frame(self.weights.copy(), self.agents, "agent", self.objects)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of `Problem`'s arguments changed, and checked in the same way.

        `probabilities` and `risk` replace each other. New `agents` or `objects` rename the old by position,
        in the rules too. The old labels in a new order give a `ReadingNotice`. So does any old label that
        moves beside new `weights`, and the rules then follow the labels.
        """
        axes = []
        for axis in (self._agents, self._objects):
            keyword = f"{axis.kind}s"
            if isinstance(changes.get(keyword), Iterator):
                changes[keyword] = list(changes[keyword])
            elif changes.get(keyword, ...) is None and "weights" not in changes:
                changes[keyword] = range(len(axis))
            new = axis if changes.get(keyword) is None else Axis(axis.kind, changes[keyword])
            # Rules go with the weights, or beside new weights with any labels that have moved.
            axes.append(
                axis if len(new) != len(axis) or ("weights" in changes and _moves(axis, new)) else new
            )
        arguments = self._arguments((axes[0], axes[1]))
        if changes.keys() & {"probabilities", "risk"}:
            arguments.update(probabilities=None, risk=None)
        changed = type(self)(**arguments | changes)
        for axis, new in ((self._agents, changed._agents), (self._objects, changed._objects)):
            is_doubtful = "weights" in changes or set(new.labels) == set(axis.labels)
            if is_doubtful and len(new) == len(axis) and _moves(axis, new):
                notice(
                    f"replace({axis.kind}s=...) renames by position, so the numbers that are kept now belong "
                    f"to other {axis.kind}s: to reorder, build a Problem from labelled data"
                )
        return changed

    def normalized(self) -> "Problem":
        """Scale each agent's weights so that she expects 100 from the whole set.

        Each copy, substitute and complement counts by itself, and so does a chore's cost. Her endowment is in
        the same unit, and scales with the weights. An agent who expects nothing is unchanged.
        """
        weights, risk, _, endowments = self._given
        means: Numbers = risk if isinstance(risk, np.ndarray) else self.probabilities
        amounts = np.column_stack([weights, endowments])
        with np.errstate(over="ignore"):
            if self.risk is None and object in (amounts.dtype, means.dtype):
                exact: Any = np.frompyfunc(Fraction, 1, 1)
                amounts = scaled = exact(amounts)
                means = exact(means)
            else:  # first by a power of two, which is exact, so that no product underflows
                exponents = np.frexp(self.weights.max(axis=1, initial=0, keepdims=True))[1]
                amounts, scaled = floats(amounts).copy(), np.ldexp(floats(amounts), -exponents)
            supply = self._instance.supply
            totals = scaled[:, :-1] @ (means * (supply.each // supply.parts).astype(means.dtype))
            for agent in np.flatnonzero(totals):
                amounts[agent] = scaled[agent] / totals[agent] * 100
        return self.replace(weights=amounts[:, :-1], endowments=amounts[:, -1])

    @property
    def agents(self) -> tuple[Label, ...]:
        """The agents' labels, in the order of the rows of `weights`."""
        return self._agents.labels

    @property
    def objects(self) -> tuple[Label, ...]:
        """The objects' labels, in the order of the columns of `weights`."""
        return self._objects.labels

    @property
    def weights(self) -> Floats:
        """What each object is worth to each agent if it is good: a read-only array, agents by objects."""
        return self._instance.weights

    @property
    def probabilities(self) -> Floats:
        """Each object's chance of being good: 1 without risk, and its expected quality under `risk`."""
        return floats(self._instance.mean_qualities)

    @property
    def risk(self) -> Scenarios | Graded | Regimes | None:
        """The wider risk model, if there is one, with its data in the order of `objects`."""
        return None if isinstance(self._given.risk, np.ndarray) else self._given.risk

    @property
    def entitlements(self) -> Floats:
        """Each agent's claim, rescaled so that those above 0 have a mean of 1."""
        return self._instance.entitlements

    @property
    def endowments(self) -> Floats:
        """The utility that each agent has in every state, before any object."""
        return self._instance.endowments

    @property
    def min_objects(self) -> Indices:
        """The fewest objects that each agent may hold."""
        return self._instance.min_objects

    @property
    def max_objects(self) -> Indices:
        """The most objects that each agent may hold: without a limit, the size of the largest bundle."""
        return self._instance.max_objects

    @property
    def forbidden(self) -> Mapping[Label, tuple[Label, ...]]:
        """The agents who are denied some objects, and those objects."""
        return MappingProxyType(self._instance.rule(Forbidden).argument(self._agents, self._objects))

    @property
    def required(self) -> Mapping[Label, tuple[Label, ...]]:
        """The agents who must hold some objects, and those objects."""
        return MappingProxyType(self._instance.rule(Required).argument(self._agents, self._objects))

    @property
    def conflicts(self) -> tuple[tuple[Label, Label], ...]:
        """The pairs of objects that no agent may hold together."""
        return self._instance.rule(Conflicts).argument(self._agents, self._objects)

    @property
    def copies(self) -> Mapping[Label, int]:
        """The objects that have copies, and how many."""
        return MappingProxyType(self._instance.supply.arguments(self._objects)["copies"])

    @property
    def parts(self) -> Mapping[Label, int]:
        """The objects that are cut into parts, and into how many."""
        return MappingProxyType(self._instance.supply.arguments(self._objects)["parts"])

    @property
    def seats(self) -> Mapping[Label, int | tuple[int, int]]:
        """The objects that have seats, and the most holders of each, or the least and the most."""
        return MappingProxyType(self._instance.supply.arguments(self._objects)["seats"])

    @property
    def chores(self) -> tuple[Label, ...]:
        """The objects whose weight is a cost."""
        return tuple(self._instance.supply.arguments(self._objects)["chores"])

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits, each with its sizes as `{object: size}`."""
        return self._instance.rule(Limits).argument(self._agents, self._objects)

    @property
    def substitutes(self) -> tuple[tuple[Label, ...], ...]:
        """The groups of objects of which only the best counts for an agent."""
        return self._groups(self._objects).get("substitutes", ())

    @property
    def complements(self) -> tuple[tuple[Label, ...], ...]:
        """The groups of objects that count only together."""
        return self._groups(self._objects).get("complements", ())

    def _groups(self, objects: Axis) -> dict[str, tuple[tuple[Label, ...], ...]]:
        return self._instance.dependence.arguments(objects) if self._instance.dependence else {}

    def allocation(self, bundles: Bundles) -> Allocation:
        """The `Allocation` of this problem's objects that `bundles` describes.

        bundles: `{agent: objects}` or `{agent: {object: count}}`. Listing an object means one copy or seat,
            or all of its parts. It may be partial, and may break the rules.

        Raises `InputError` for an unknown label, or if more is given out than there is.
        """
        return allocation_from(self, holdings_of(self, bundles))

    def ex_post(self, allocation: Bundles, welfare: str = "egalitarian") -> float:
        """The expected welfare: the paper's pcu.

        allocation: an `Allocation`, a `Solution`, `{agent: objects}` or `{agent: {object: count}}`. It may be
            partial, and may break the rules.
        welfare: "egalitarian", "leximin", "nash", "utilitarian", "gini", `OWA`, `CVaR` or `TargetChance`.

        Raises `InputError` for an unknown label or welfare, if more is given out than there is, or for
        Nash welfare if a utility can be negative. Warns with `ApproximationWarning` if the bundles have too
        many outcomes to evaluate exactly.
        """
        return self._value(self._instance, allocation, welfare)

    def ex_ante(self, allocation: Bundles, welfare: str = "egalitarian") -> float:
        """The welfare of the expected utilities: the paper's acu. Arguments and errors as in `ex_post`."""
        parse_welfare(welfare).check_timing(Timing.EX_ANTE)
        return self._value(self._instance.risk_free(), allocation, welfare)

    def mixed(self, allocation: Bundles, omega: Collection[Label], welfare: str = "egalitarian") -> float:
        """Ex-post for the objects in `omega` and ex-ante for the others: the paper's mcu.

        The other arguments and the errors are as in `ex_post`.
        """
        instance = evaluation.risky_only_in(self._instance, positions_of(self, omega, "omega"))
        return self._value(instance, allocation, welfare)

    def _value(self, instance: Instance, allocation: Bundles, welfare: str) -> float:
        holdings, parsed = holdings_of(self, allocation), parse_welfare(welfare)
        check_signs(self, instance, parsed, holdings)
        return evaluation.expected_welfare(judged(self, instance, parsed), holdings, parsed)

    def ranked_utilities(self, allocation: Bundles, timing: str = "ex-post") -> tuple[float, ...]:
        """Utilities per unit of entitlement, from the lowest up, of the agents who have an entitlement.

        With the `timing` "ex-post" these are the expected lowest, second lowest, ...; with "ex-ante", the
        expected utilities, sorted. The allocation and the errors are as in `ex_post`.
        """
        instance = self._instance if parse_timing(timing) is Timing.EX_POST else self._instance.risk_free()
        return tuple(evaluation.expected_ranks(instance, holdings_of(self, allocation)).tolist())

    def sample(self, n: int, seed: Any = None) -> Floats:
        """`n` independent states of nature, as an array of qualities with a row for each.

        Column j is object j. Where copies each have their own risk, that is the first copy, and the further
        copies follow after the last object, in the objects' order. The same `seed` gives the same states.

        Raises `InputError` for a bad count or seed.

        >>> from riskfair import Problem
        >>> Problem([[4, 1]], [1, 0]).sample(2, seed=0).tolist()
        [[1.0, 0.0], [1.0, 0.0]]
        """
        return sampling.sample(self._instance, whole("n", n, 0, 2**31 - 1), sampling.generator(seed))

    def utilities(self, allocation: Bundles, states: Any) -> Floats:
        """Each agent's utility, with her endowment, in each state: an array of states by agents.

        allocation: as in `ex_post`. Copies are handed out in the order of the agents.
        states: from `sample`, or a table in any shape that `Scenarios` takes. With only a column for each
            object, all of its copies have that quality.

        Raises `InputError` for an unknown label, a wrong number of columns, or a quality outside [0, 1].

        >>> from riskfair import Problem
        >>> Problem([[4, 1], [1, 6]], 0.5).utilities({0: [0], 1: [1]}, [[1, 0], [1, 0.5]]).tolist()
        [[4.0, 0.0], [4.0, 3.0]]
        """
        table = sampling.checked_states(states, self._instance, self._objects)
        return sampling.utilities_in(self._instance, self.allocation(allocation).counts, table)

    def _arguments(self, stated_in: tuple[Axis, Axis] | None = None) -> dict[str, Any]:
        """The arguments that build this problem again, without those that change nothing.

        With `stated_in`, they use those labels, and keep what may bind once other arguments change.
        """
        agents, objects = stated_in or (self._agents, self._objects)
        supply = self._instance.supply.arguments(objects, as_stated=stated_in is not None)
        weights, risk, entitlements, endowments = self._given
        groups = {name: list(map(list, sets)) for name, sets in self._groups(objects).items()}
        optional = {
            "probabilities" if isinstance(risk, np.ndarray) else "risk": risk,
            "entitlements": entitlements if (entitlements != 1).any() else None,
            "endowments": endowments if endowments.any() else None,
            **{name: given or None for name, given in (supply | groups).items()},
            **{
                rule.keyword: (rule.stated if stated_in else rule.argument)(agents, objects)
                for rule in self._instance.rules.values()
                if stated_in or rule.binds
            },
        }
        present = {name: value for name, value in optional.items() if value is not None}
        present |= {name: in_lists(present[name]) for name in ("forbidden", "required") if name in present}
        return {"agents": self.agents, "objects": self.objects, "weights": weights, **present}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._arguments((self._agents, self._objects)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        mine, theirs = self._arguments(), other._arguments()
        if not np.array_equal(mine.pop("weights"), theirs.pop("weights")):
            return False
        return (self.agents, self.objects, to_document(mine, True)) == (
            other.agents,
            other.objects,
            to_document(theirs, True),
        )

    def __hash__(self) -> int:
        return hash((self.agents, self.objects))

    def __repr__(self) -> str:
        return f"<Problem: {summary_of(self)}>"

    def __str__(self) -> str:
        header, rows, notes = self._table()
        return "\n".join([summary_of(self), "", display.table(header, rows), *notes])

    def _repr_html_(self) -> str:
        header, rows, notes = self._table()
        return display.html_paragraph([summary_of(self), *notes]) + display.html_table(header, rows)

    def _table(self) -> tuple[list[Any], list[list[Any]], list[str]]:
        return corner(self._instance, self._given.risk, self.agents, self.objects)


def _moves(old: Axis, new: Axis) -> bool:
    """Whether some label is in both, at different places."""
    return old.labels != new.labels and any(
        new.find(label) not in (None, k) for k, label in enumerate(old.labels)
    )


def _hinting(
    read: Callable[[Any, Any], _Result], agents: Any, objects: Any, inputs: Collection[Any]
) -> _Result:
    """`read(agents, objects)`. Its error says so if the two would fit the other way round."""
    try:
        return read(agents, objects)
    except InputError as failure:
        if any(isinstance(given, Iterator) for given in inputs):  # they cannot be read again
            raise
        try:
            read(objects, agents)
        except InputError:
            raise failure from None
        raise InputError(
            f"{failure}. It would fit with agents and objects swapped: {ROW_PER_AGENT}"
        ) from None


def _rebuilt(cls: type[Problem], arguments: dict[str, Any]) -> Problem:
    return cls(**arguments)


def instance_of(problem: Problem) -> Instance:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {display.quoted(problem)}")
    return problem._instance


def given_of(problem: Problem) -> Given:
    return problem._given


def holdings_of(problem: Problem, allocation: Bundles) -> Holdings:
    """Labels and the supply are checked, and rules are not."""
    supply = problem._instance.supply
    return holdings_in(allocation, problem._agents, problem._objects, supply, "the allocation")


def owners_of(problem: Problem, allocation: Bundles) -> Indices:
    """The owner of each object, or -1, for code that serves no other holdings."""
    if problem._instance.supply.plural:
        raise InputError("this does not serve copies, parts or seats")
    return holdings_of(problem, allocation)


def allocation_from(problem: Problem, holdings: Holdings) -> Allocation:
    return allocation_of(problem.agents, problem.objects, holdings, problem._instance.supply)


def judged(problem: Problem, instance: Instance, welfare: Welfare) -> Instance:
    """This form of the problem, ready for the welfare. Raises `InputError` if they do not fit."""
    return judged_by(instance, welfare, problem._agents)


def check_signs(
    problem: Problem, instance: Instance, welfare: Welfare, holdings: Holdings | None = None
) -> None:
    """Refuse a welfare that is not defined for a utility that these holdings, or any, can lead to."""
    check_never_negative(instance, welfare, holdings, problem._agents)


def positions_of(problem: Problem, objects: Collection[Label], where: str) -> list[int]:
    return problem._objects.subset(objects, where)


def broken_rule(problem: Problem, holdings: Any) -> str | None:
    """A rule that the allocation breaks, in the user's labels."""
    names = problem._agents.name, problem._objects.name
    return problem._instance.breach(np.asarray(holdings, dtype=np.intc), *names)


def summary_of(problem: Problem) -> str:
    """Such as "4 agents, 13 objects, independent risk; with entitlements, conflicts"."""
    sizes = display.counted(len(problem.agents), "agent"), display.counted(len(problem.objects), "object")
    basic = ("agents", "objects", "weights", "probabilities", "risk")
    wider = ", ".join(name for name in problem._arguments() if name not in basic)
    return ", ".join([*sizes, describe(problem._given.risk)]) + (f"; with {wider}" if wider else "")
