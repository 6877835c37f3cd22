from tests.syncd.setup.shell import Terminal


def test_tab_completes_commands_options_and_files_in_bash(tmp_path):
    (tmp_path / "authority.pem").touch()
    with Terminal(["bash", "--norc", "--noprofile"], tmp_path) as bash:
        bash.type("syncd --install-completion && source ~/.bashrc; echo status=$?\n")
        bash.expect("status=0")
        for typed, completed in (
            ("syncd doc", "syncd doctor "),
            ("syncd rules sc", "syncd rules schema "),
            ("syncd --config x init --anon", "init --anonymous "),
            ("syncd init --ca-file auth", "--ca-file authority.pem "),
        ):
            bash.type(f"{typed}\t")
            bash.expect(completed).type("\x15")  # Ctrl-U clears the line
