"""Turn a user's Python function into a SymPy expression, by calling it on symbols."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np
import sympy

from xthermo.errors import MaterialError, brief
from xthermo.materials.base import Labels

_MOST_BRANCHES = 64

P, T = sympy.symbols("P T", real=True)


def fractions(count: int) -> list[Any]:
    return [sympy.Symbol(f"x{k}", real=True) for k in range(count)]


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return sympy.Piecewise((yes, condition), (no, True))


_BINARY: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": sympy.Eq,
    "not_equal": sympy.Ne,
    "bitwise_and": sympy.And,
    "bitwise_or": sympy.Or,
    "logical_and": sympy.And,
    "logical_or": sympy.Or,
    "float_power": operator.pow,
    "maximum": lambda a, b: _where(a > b, a, b),
    "minimum": lambda a, b: _where(a < b, a, b),
    "hypot": lambda a, b: sympy.sqrt(a * a + b * b),
    "logaddexp": lambda a, b: sympy.log(sympy.exp(a) + sympy.exp(b)),
}
_UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh", "erf")},
    **dict.fromkeys(("absolute", "fabs"), lambda a: _where(a < 0, -a, a)),
    **dict.fromkeys(("invert", "logical_not"), sympy.Not),
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: _where(a < 0, -sympy.cbrt(-a), sympy.cbrt(a)),
    "sign": lambda a: _where(a < 0, -1, _where(a > 0, 1, 0)),
    "exp2": lambda a: 2**a,
    "expm1": lambda a: sympy.exp(a) - 1,
    "log1p": lambda a: sympy.log(1 + a),
    "log2": lambda a: sympy.log(a) / sympy.log(2),
    "log10": lambda a: sympy.log(a) / sympy.log(10),
    "sinh": lambda a: (sympy.exp(a) - sympy.exp(-a)) / 2,
    "cosh": lambda a: (sympy.exp(a) + sympy.exp(-a)) / 2,
    "arctan": sympy.atan,
    "arcsin": lambda a: sympy.atan(a / sympy.sqrt(1 - a * a)),
    "arccos": lambda a: sympy.pi / 2 - sympy.atan(a / sympy.sqrt(1 - a * a)),
    "arcsinh": lambda a: sympy.log(a + sympy.sqrt(a * a + 1)),
    "arctanh": lambda a: sympy.log((1 + a) / (1 - a)) / 2,
}


class _UndecidedError(Exception):
    """The function took a branch on a condition that has no answer yet."""


_answers: ContextVar[dict[Any, bool]] = ContextVar("answers")


def _expression(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, _Traced):
        return value.expression
    number = float(value)
    return sympy.Integer(number) if number.is_integer() and abs(number) < 1e6 else sympy.Float(number, 17)


class _Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """Stands for a number, and records the arithmetic and the NumPy functions applied to it."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        rule = (_UNARY | _BINARY).get(ufunc.__name__)
        if rule is None or method != "__call__":
            raise TypeError(f"numpy.{ufunc.__name__} cannot be differentiated")
        return _elementwise(rule, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return _elementwise(_where, *arguments)
        if function is np.clip:
            return np.minimum(np.maximum(arguments[0], arguments[1]), arguments[2])
        return function._implementation(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        if name in _UNARY:  # on an array of objects, numpy.log calls the log method of each
            return lambda: _Traced(_UNARY[name](self.expression))
        raise AttributeError(name)

    def __bool__(self) -> bool:
        condition = sympy.Ne(self.expression, 0) if isinstance(self.expression, sympy.Expr) else self.expression
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if condition not in _answers.get():
            raise _UndecidedError(condition)
        return _answers.get()[condition]

    def __float__(self) -> float:
        raise TypeError("it needs a plain number, as the functions of the math module do")


def _elementwise(rule: Callable[..., Any], *inputs: Any) -> Any:
    boxed = [np.array(value, object) for value in inputs]
    return np.frompyfunc(lambda *values: _Traced(rule(*map(_expression, values))), len(boxed), 1)(*boxed)


class _Fractions(Mapping[str, _Traced]):
    def __init__(self, labels: Labels) -> None:
        self._labels, self._symbols = labels, fractions(len(labels.names))

    def __getitem__(self, name: str) -> _Traced:
        return _Traced(self._symbols[self._labels.index(name)])

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels.names)

    def __len__(self) -> int:
        return len(self._symbols)


def trace(function: Any, labels: Labels) -> Any:
    """Return what `function(P, T, x)` computes. Each side of an `if` is followed in turn."""
    if not callable(function):
        raise MaterialError(
            f"the function {brief(function)} is recorded by name only, because reading never runs code. "
            "Build the material in Python with the function itself, and pass that material."
        )
    branches = iter(range(_MOST_BRANCHES))

    def follow(answers: dict[Any, bool]) -> Any:
        if next(branches, None) is None:
            raise TypeError(f"it has more than {_MOST_BRANCHES} branches")
        _answers.set(answers)
        try:
            return _expression(function(_Traced(P), _Traced(T), _Fractions(labels)))
        except _UndecidedError as fork:
            (condition,) = fork.args
        return _where(condition, follow({**answers, condition: True}), follow({**answers, condition: False}))

    try:
        return follow({})
    except (TypeError, AttributeError, ArithmeticError) as problem:
        raise MaterialError(
            f"cannot differentiate the function: {problem}. It must take (P, T, x), use ordinary arithmetic "
            "and NumPy functions such as numpy.log, and return one number in J/mol."
        ) from None
