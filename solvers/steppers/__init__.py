"""A method and a model as one stand-alone program."""
