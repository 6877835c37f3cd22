"""What bad settings raise."""


class SettingsError(Exception):
    """Mistakes in the settings, one a line, each with its place and none with a secret."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems
