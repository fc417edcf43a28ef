"""A method and a model as one stand-alone program."""

from solvers.steppers.source import LANGUAGES, source_for, stepper_source
