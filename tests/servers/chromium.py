"""Debian's Chromium, driven by Playwright."""

from contextlib import closing, contextmanager

from tests.servers.process import LOOPBACK, program

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
]


def accessibility_faults(page):
    """Run axe-core on the page as it is now, and name each rule that an element breaks."""
    from axe_playwright_python.sync_playwright import Axe

    # Preloading would fetch the style sheet by script, which the console's content security policy forbids.
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response
    return [f"{rule['id']}: {node['html']}" for rule in found["violations"] for node in rule["nodes"]]


class Chromium:
    def __init__(self):
        path = program("chromium", "chromium")
        from playwright.sync_api import expect, sync_playwright

        expect.set_options(timeout=30_000)  # a busy machine can take more than the usual 5 s
        self._playwright = sync_playwright().start()
        try:
            self._browser = self._playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        except BaseException:
            self._playwright.stop()
            raise

    @contextmanager
    def page(self, **options):
        """A page with cookies of its own."""
        with closing(self._browser.new_context(**options)) as context:
            yield context.new_page()

    def close(self):
        self._browser.close()
        self._playwright.stop()
