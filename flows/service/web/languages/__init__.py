"""The page's languages. Each but English has a gettext catalogue in this folder, such as es.po."""
