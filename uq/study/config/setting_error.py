"""The refusal of one setting, in parts, so that the command line can name its own option."""

from uq.errors import InputError

OPTIONS = "The options"
"""The source of the settings that were given beside a model file, and not in it."""


class SettingError(InputError):
    """`key` is the setting's name within its table, or empty when a whole table is at fault."""

    source = key = complaint = ""
