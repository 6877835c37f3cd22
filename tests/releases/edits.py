"""What an administrator does to an installation before it is pinned."""


def do(site, command, stdin="", code=0):
    site.now += 60
    exited, out, err = site.run(command, stdin)
    assert exited == code, f"{command}: exit {exited}\n{out}{err}"
    return out


def edit(site, name, old, new):
    file = site.folder / name
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def remove(site, name, start):
    file = site.folder / name
    entries = file.read_text().split("\n\n")
    file.write_text("\n\n".join(entry for entry in entries if not entry.startswith(f"dn: {start}")))
