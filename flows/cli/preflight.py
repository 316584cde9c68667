"""Finding bad input before Prefect starts."""

from tasks.inputs.acquire.ingest import refresh_file
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace


def checked_site(site: str, workspace: Workspace) -> SiteFiles:
    """Load a site and read its files. They go into the store, so the flow need not parse them again."""
    files = SiteFiles.load(site)
    for source in files.sources:
        if file := files.file_of(source):
            refresh_file(workspace, files.site.name, source, file[0])
    return files
