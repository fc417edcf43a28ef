"""Reads settings from text fields. Links, controls and exports all come through here."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from callbacks.fields.links import Fields, link_version, migrated
from callbacks.fields.schema import Setting
from solvers.core import InputError, quoted

T = TypeVar("T")

MOST_REPORTED = 12


class _ConflictError(Exception):
    """The reading must begin again, without this field."""


class Form:
    """Gives each setting's value or its default, and keeps a message for each that was bad."""

    def __init__(self, fields: Mapping[str, str], problems: dict[str, str]) -> None:
        self._given, self.problems, self._must_outlast = fields, problems, ""
        self.settings: dict[str, Setting[Any]] = {}
        self._values: dict[str, Any] = {}

    def read(self, setting: Setting[T], is_used: bool = True) -> T:
        """One that is not used just now keeps its control, but is neither checked nor linked."""
        name, value = setting.name, setting.default
        is_lost = self._must_outlast and self._must_outlast not in setting.outlasts
        if is_used and not is_lost and name in self._given:
            value = self.attempt(partial(setting.parse, self._given[name]), value, name)
        self.settings[name] = setting
        if is_used:
            self._values[name] = value
        return value

    def is_given(self, setting: Setting[Any]) -> bool:
        return setting.name in self._given

    def peek(self, setting: Setting[T]) -> T:
        """The value that `read` would give, which leaves no control, link or message."""
        return Form(self._given, {}).read(setting)

    def attempt(self, make: Callable[[], T], default: T, field: str = "") -> T:
        try:
            return make()
        except InputError as error:
            self.problems.setdefault(field or error.field, str(error))
            return default

    def check(self, make: Callable[[], T], *suspects: str, field: str = "") -> T | None:
        """A check across settings. If it fails, the first suspect that was given gives way."""
        result = self.attempt(make, None, field)
        if result is None and (given := [name for name in suspects if name in self._given]):
            raise _ConflictError(given[0])
        return result

    def fall_back(self, setting: Setting[Any], keeping: str) -> None:
        """To this setting's default. Fields that lose their meaning would only bury the cause."""
        self._values, self.settings = {setting.name: setting.default}, {setting.name: setting}
        self._must_outlast = keeping

    def fields(self) -> Fields:
        """The settings read so far, in the one spelling that links and caches use."""
        settings = sorted(map(self.settings.__getitem__, self._values), key=lambda s: not s.leads)
        return {
            setting.name: setting.write(value)
            for setting in settings
            if (value := self._values[setting.name]) != setting.default or not setting.omits_default
        }

    def report_strangers(self) -> None:
        strangers = [name for name in self._given if name not in self.settings]
        for name in () if self._must_outlast else strangers[:MOST_REPORTED]:
            self.problems[name[:40]] = f"There is no setting {quoted(name)} here."


def read_form(read: Callable[[Form], T], fields: Mapping[str, str]) -> tuple[T, Form]:
    """Whatever the fields hold, this gives settings that can be run, and the form's problems."""
    given, form = dict(fields), Form({}, {})
    given = form.attempt(partial(migrated, given, given.pop("v", str(link_version()))), given)
    while True:
        form = Form(given, form.problems)
        try:
            result = read(form)
        except _ConflictError as conflict:
            del given[conflict.args[0]]
        else:
            form.report_strangers()
            return result, form
