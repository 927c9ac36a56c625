"""The errors that a user is meant to read."""


class InputError(ValueError):
    """Something that a user can get wrong. The message gives the cause and the remedy."""


class GraphicsError(RuntimeError):
    """This machine cannot draw. The message gives the remedy."""
