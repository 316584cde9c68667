"""Marking the text that the operator's page shows in other languages.

    reason = phrase(f"{engine.name} starts at {clock:%H:%M}, because {cause}.")

The result is the English text itself, so it can be stored and sent like any other. The page later recognises it by its
fixed words. Mark whole sentences where you can, since word order differs between languages. A value may be a name, a
number, a time or another phrase, and whole sentences may be joined with a space.
"""


def phrase(text: str) -> str:
    """Returns the text as it is. Write it in place, as a string or an f-string, so that it reaches the catalogues."""
    return text
