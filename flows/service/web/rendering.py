"""Filling in the templates, in the language of whoever asks."""

from collections.abc import Mapping
from datetime import date
from functools import cache

from babel import Locale
from babel.dates import format_date, format_skeleton
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse

from flows.service.web.instructions import amount, capacity_of, level_text, unit_of
from flows.service.web.languages.choice import ENGLISH, catalogue, chosen_language, languages
from flows.service.web.languages.translator import Translator
from mgmodel import __version__
from mgmodel.site import Site

LANGUAGE_COOKIE = "mgmodel_language"
_OWN_SCRIPT_ONLY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'"
)


class Pages:
    """In a template, `_("Now, until {0}", time)` is a phrase, and the filter `said` translates text from elsewhere."""

    def __init__(self, site: Site) -> None:
        self.site, self._templates = site, cache(self._templates_in)
        wanted = site.operation.language
        if wanted and chosen_language(None, wanted, "")[:2] != wanted[:2].lower():
            print(f"! The page has no language {wanted!r}. It has {', '.join(languages())}.", flush=True)

    def respond(self, request: Request, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
        """A whole page."""
        language = chosen_language(
            request.cookies.get(LANGUAGE_COOKIE),
            self.site.operation.language,
            request.headers.get("accept-language", ""),
        )
        text = self._templates(language).get_template(template).render(**values)
        return HTMLResponse(text, status, {"Content-Security-Policy": _OWN_SCRIPT_ONLY})

    def sign_in(
        self, request: Request, complaint: str = "", action: str = "sign-in", fields: Mapping[str, str] = {}
    ) -> HTMLResponse:
        """What a browser gets until it has signed in. It carries on the form that was sent, and hides the site."""
        return self.respond(request, "sign_in.html", 401, complaint=complaint, action=action, fields=fields)

    def _templates_in(self, language: str) -> Environment:
        names = [self.site.name, *(part.name for part in (*self.site.assets, *self.site.machines))]
        translator = Translator(language, catalogue(language), names)
        locale = Locale.parse("en_GB" if language == ENGLISH else language)  # the day before the month

        def long_day(day: date) -> str:
            return format_date(day, "full", locale)

        templates = Environment(
            loader=ChoiceLoader([PackageLoader("flows.service.web"), PackageLoader("tasks.outputs.report")]),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.globals.update(
            _=translator.fill,
            level_text=level_text,
            capacity_of=capacity_of,
            unit_of=unit_of,
            version=__version__,
            language=language.replace("_", "-"),
            other_languages={code: Locale.parse(code).display_name for code in languages() if code != language},
        )
        templates.filters.update(
            said=translator.translate,
            amount=lambda value: "–" if value is None else translator.translate(amount(value)),
            long_day=long_day,
            short_day=lambda day: format_skeleton("Ed", day, locale=locale),
        )
        return templates
