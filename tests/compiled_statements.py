"""Each command run in a test opens its own engine, and would spend a quarter of its time compiling SQL."""

_MOST = 2000


class _Compiled(dict):
    """SQLAlchemy's keys start with the engine's dialect, which is left out."""

    def get(self, key):
        return super().get(key[1:])

    def __setitem__(self, key, compiled):
        if len(self) > _MOST:
            self.clear()
        super().__setitem__(key[1:], compiled)


def sharing_statements(make_engine):
    """For a function that makes engines of one dialect."""
    compiled = _Compiled()

    def make(*arguments, **options):
        engine = make_engine(*arguments, **options)
        engine.update_execution_options(compiled_cache=compiled)
        return engine

    return make
