"""Reads settings from text fields. Links, controls and exports all come through here."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from callbacks.fields.links import Fields, link_version, migrated
from callbacks.fields.schema import Setting
from solvers.core import InputError, quoted

T = TypeVar("T")

# A request cannot make its answer long by sending many unknown names, or long ones.
MAX_UNKNOWN_NAMES = 12
_MAX_NAME_LENGTH = 40


class ProblemsError(Exception):
    """Some fields are bad. `problems` holds a message for each."""

    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__(problems)
        self.problems = problems


class _ConflictError(Exception):
    """The reading must begin again, without this field."""

    def __init__(self, field: str) -> None:
        super().__init__(field)
        self.field = field


class Form:
    """Gives each setting's value or its default, and keeps a message for each that was bad."""

    def __init__(self, fields: Mapping[str, str], problems: dict[str, str]) -> None:
        self.problems = problems
        self.notices: list[str] = []  # on choices that were made for the user
        self.settings: dict[
            str, Setting[Any]
        ] = {}  # all that were read, each of which is a control
        self._given = fields
        self._values: dict[str, Any] = {}  # of the settings that are in use
        self._must_outlast = ""  # see `fall_back`

    def given(self, name: str) -> str | None:
        """Return a field's text as it came, or None if it is absent."""
        return self._given.get(name)

    def read(self, setting: Setting[T], is_used: bool = True) -> T:
        """Return the setting's value, or its default if its field is absent or bad.

        A setting that is not used just now keeps its control, but is neither checked nor linked.
        """
        name = setting.name
        value = setting.default
        self.settings[name] = setting
        if not is_used:
            return value
        is_ignored = self._must_outlast and self._must_outlast not in setting.outlasts
        if name in self._given and not is_ignored:
            value = self.attempt(partial(setting.parse, self._given[name]), setting.default, name)
        self._values[name] = value
        return value

    def is_given(self, setting: Setting[Any]) -> bool:
        return setting.name in self._given

    def peek(self, setting: Setting[T]) -> T:
        """Return the value that `read` would give, but leave no control, link or message."""
        return Form(self._given, {}).read(setting)

    def attempt(self, make: Callable[[], T], default: T, field: str = "") -> T:
        """Return what `make` gives. If it refuses, keep its message and return the default."""
        try:
            return make()
        except InputError as error:
            self.problems.setdefault(field or error.field, str(error))
            return default

    def check(self, make: Callable[[], T], *suspects: str, field: str = "") -> T | None:
        """Return what `make` gives, where it checks several settings against each other.

        If it refuses, the form is read again without the first of the `suspects` that was given.
        If none of them was given, the result is None.
        """
        result = self.attempt(make, None, field)
        if result is None:
            for name in suspects:
                if name in self._given:
                    raise _ConflictError(name)
        return result

    def fall_back(self, setting: Setting[Any], keeping: str) -> None:
        """Start afresh from this setting's default, and ignore fields that do not outlast `keeping`.

        They have lost their meaning, and messages about them would only bury the cause.
        """
        self.settings = {setting.name: setting}
        self._values = {setting.name: setting.default}
        self._must_outlast = keeping

    def fields(self) -> Fields:
        """Return the settings read so far, in the one spelling that links and caches use."""
        leading = {}
        others = {}
        for name, value in self._values.items():
            setting = self.settings[name]
            if setting.omits_default and value == setting.default:
                continue
            if setting.leads:
                leading[name] = setting.write(value)
            else:
                others[name] = setting.write(value)
        return leading | others

    def report_unknown_fields(self) -> None:
        """Keep a message for each field that no setting has read."""
        if self._must_outlast:
            return
        unknown = [name for name in self._given if name not in self.settings]
        for name in unknown[:MAX_UNKNOWN_NAMES]:
            self.problems[name[:_MAX_NAME_LENGTH]] = f"There is no setting {quoted(name)} here."


def read_form(read: Callable[[Form], T], fields: Mapping[str, str]) -> tuple[T, Form]:
    """Return settings that can be run, whatever the fields hold, and the form with its problems."""
    problems: dict[str, str] = {}
    given = dict(fields)
    version = given.pop("v", str(link_version()))
    try:
        given = migrated(given, version)
    except InputError as error:
        problems[error.field] = str(error)
    while True:
        form = Form(given, problems)
        try:
            settings = read(form)
        except _ConflictError as conflict:
            del given[conflict.field]
        else:
            form.report_unknown_fields()
            return settings, form


def read_valid_form(read: Callable[[Form], T], fields: Mapping[str, str]) -> tuple[T, Form]:
    """Return the same as `read_form`, but raise a ProblemsError if any field is bad."""
    settings, form = read_form(read, fields)
    if form.problems:
        raise ProblemsError(form.problems)
    return settings, form
