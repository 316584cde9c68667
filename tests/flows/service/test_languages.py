"""The page's languages."""

import pytest

from flows.service.web.languages.choice import catalogue, chosen_language, languages
from flows.service.web.languages.translator import PLACEHOLDER, Translator
from flows.service.web.languages.update import faults

CATALOGUE = {
    "{0} starts at {1}, because {2}.": "{0} arranca a las {1}, porque {2}.",
    "{0} and {1}": "{0} y {1}",
    "{0} tomorrow": "{0} de mañana",
    "{0} is short of {1} kW": "faltan {1} kW en {0}",
    "The last replan failed: {0}.": "Falló la replanificación: {0}.",
    "Off": "Apagado",
    "Stop": "Parar",
}
NAMES = ["Off", "salt and ice", "G1.5", "{1}"]


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        (
            "G1.5 starts at 06:00 tomorrow, because salt and ice is short of 1,200.5 kW.",
            "G1.5 arranca a las 06:00 de mañana, porque faltan 1\u202f200,5 kW en salt and ice.",
        ),
        ("Off and {1} and salt and ice", "Off y {1} y salt and ice"),
        ("Stop. Something new. Stop.", "Parar. Something new. Parar."),
        ("The last replan failed: disk full and slow. Stop.", "Falló la replanificación: disk full and slow. Parar."),
        ("192.0.2.10 is short of 0.5 kW", "faltan 0,5 kW en 192.0.2.10"),
        ("; ".join(["06:00 tomorrow"] * 30), "; ".join(["06:00 de mañana"] * 30)),
        ("50 % (3,000 m³)", "50 % (3\u202f000 m³)"),
        ("rain and wind, 1.5 days", "rain and wind, 1.5 days"),
        ("x: y, no; " * 140, "x: y, no; " * 140),
    ],
    ids=lambda text: text[:20],
)
def test_phrases_are_translated_inside_each_other_and_all_else_is_kept(english, spanish):
    assert Translator("es", CATALOGUE, NAMES).translate(english) == spanish
    assert Translator("en", {}, NAMES).translate(english) == english


@pytest.mark.parametrize(
    ("picked", "of_site", "of_browser", "language"),
    [
        (None, None, "es-BO,es;q=0.9,en;q=0.8", "es"),
        (None, None, "xx, es;q=0.3, en-US;q=0.7", "en"),
        (None, None, "es;q=0, ../es.po;q=1.2.3", "en"),
        (None, "es", "en-GB", "es"),
        ("en", "es", "es", "en"),
        ("../es", None, "", "en"),
    ],
)
def test_the_operators_choice_comes_before_the_sites_and_that_before_the_browsers(
    picked, of_site, of_browser, language
):
    assert chosen_language(picked, of_site, of_browser) == language


@pytest.mark.parametrize("language", languages()[1:])
def test_every_marked_phrase_has_a_translation_with_the_same_placeholders(language):
    assert faults(language) == [], f"run: python -m flows.service.web.languages.update {language}"


def test_each_phrase_is_recognised_again_once_its_values_are_filled_in():
    spanish = catalogue("es")
    translator = Translator("es", spanish, [f"asset {number}" for number in range(10)])
    for english, translation in spanish.items():
        assert translator.translate(PLACEHOLDER.sub(r"asset \1", english)) == PLACEHOLDER.sub(r"asset \1", translation)
