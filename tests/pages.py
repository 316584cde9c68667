"""Opening our pages in a real browser."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path, width=1280):
    """The page, drawn. It may log no error, ask for nothing, and be no wider than the window."""
    with browser(viewport={"width": width, "height": 800}) as page:
        trouble = []
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on(
            "request",
            lambda request: request.url.startswith((path.as_uri(), "data:", "blob:")) or trouble.append(request.url),
        )
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page
        assert trouble == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
