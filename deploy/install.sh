#!/bin/bash
# Installs syncd as a systemd service, or upgrades it. docs/service.md is the manual.
set -euo pipefail
shopt -s nullglob
umask 022

usage() {
    cat <<'END'
Usage: install.sh [--extras LIST] [--python PATH] [WHEEL]

Installs WHEEL, or else the checkout that holds this script. Run it again to upgrade.

  --extras LIST  Such as postgres, web, notify or kerberos, joined by commas; "" for none. Default: as last time.
  --python PATH  Python 3.11 or newer. Default: as last time, or /usr/bin/python3.

pip reads its usual settings. To work offline: PIP_NO_INDEX=1 PIP_FIND_LINKS=/folder/of/wheels
END
}

deploy=$(dirname "$(readlink -f "$0")")
opt=/opt/syncd
etc=/etc/syncd
state=/var/lib/syncd
units=/usr/local/lib/systemd/system
backup=$state/before-upgrade.db
old='' new='' store='' stage=building
running=()

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

has_systemd() { [ -d /run/systemd/system ]; }

as_service() {
    setpriv --reuid syncd --regid syncd --init-groups env -i -C / LANG=C.UTF-8 SYNCD_CONFIG=$etc/syncd.toml "$@"
}

read_arguments() {
    extras=$(cat $opt/current/extras 2>/dev/null || true)
    python=$(cat $opt/current/interpreter 2>/dev/null || echo /usr/bin/python3)
    wheel=''
    while [ $# -gt 0 ]; do
        case $1 in
        -h | --help) usage && exit ;;
        --extras=* | --python=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
        --extras) [ $# -gt 1 ] || fail "--extras needs a list" 2; extras=${2// /}; shift ;;
        --python) python=$(command -v "${2:-}") || fail "--python: no such program: ${2:-}" 2; shift ;;
        *.whl)
            [ -z "$wheel" ] || fail "give one wheel, not several" 2
            [ -f "$1" ] || fail "no such file: $1" 2
            wheel=$(realpath --no-symlinks -- "$1")
            ;;
        *) usage >&2 && fail "unknown argument: $1" 2 ;;
        esac
        shift
    done
    python=$(realpath --no-symlinks -- "$python")
}

check_machine() {
    [ "$(id -u)" = 0 ] || fail "run this as root"
    command -v systemd-sysusers >/dev/null || fail "systemd is not installed"
    [ -n "$wheel" ] || [ -f "$deploy/../pyproject.toml" ] || fail "$deploy is not in a checkout: name a wheel" 2
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "syncd needs Python 3.11 or newer: name one with --python"
    "$python" -c 'import ensurepip' 2>/dev/null || fail "$python has no ensurepip: install python3-venv"
    case $("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))') in
    /root/* | /home/* | /tmp/*) fail "$python is in a folder that the service cannot see: name another with --python" ;;
    esac
}

build_release() {
    # A virtual environment cannot be moved, so each is built where it stays, and a link picks one.
    new=$(mktemp -d "$opt/releases/$(date -u +%Y%m%dT%H%M%S)-XXX")
    chmod 755 "$new"
    echo "Building $new"
    "$python" -m venv "$new"
    if [ -z "$wheel" ]; then
        # A copy, so that root leaves nothing in the checkout and takes nothing from an earlier build.
        mkdir "$new/source"
        cp -r "$deploy"/../{pyproject.toml,README.md,syncd,store,mappings} "$new/source"
        chmod -R a+rX "$new/source"
    fi
    "$new/bin/python" -I -m pip install --quiet --disable-pip-version-check "${wheel:-$new/source}${extras:+[$extras]}"
    rm -rf "$new/source"
    # pip only warns of an extra that does not exist.
    "$new/bin/python" -I - "$extras" <<'END'
import sys
from importlib.metadata import metadata

known = metadata("syncd").get_all("Provides-Extra") or []
for extra in filter(None, sys.argv[1].split(",")):
    if extra not in known:
        sys.exit(f"install.sh: syncd has no extra {extra!r}; it has {', '.join(known)}")
END
    echo "$extras" >"$new/extras"
    echo "$python" >"$new/interpreter"
    install -D -m 644 -t "$new/units" "$deploy"/*.service "$deploy"/*.timer
}

absent() { [ ! -e "$1" ] && [ ! -L "$1" ]; }

add_what_is_missing() {
    install -D -m 644 "$deploy/syncd.sysusers" /usr/local/lib/sysusers.d/syncd.conf
    systemd-sysusers /usr/local/lib/sysusers.d/syncd.conf
    # Made now, not at the first start: files that root's commands create take this folder's owner.
    if absent $state; then install -d -m 700 -o syncd -g syncd $state; fi
    # Setgid, so that the service's group gets the files that are added later.
    if absent $etc; then install -d -m 2750 -g syncd $etc; fi
    if absent $etc/ldap-password; then install -m 600 -g root /dev/null $etc/ldap-password; fi
    if absent $etc/syncd.toml; then
        if absent $etc/mappings; then
            install -d -m 2750 -g syncd $etc/mappings
            install -m 640 -g syncd -t $etc/mappings "$new"/lib/python*/site-packages/syncd_mappings/starter/*.yaml
        fi
        install -m 640 -g syncd "$deploy/syncd.toml" $etc/syncd.toml
    fi
}

is_running() {
    case $(systemctl is-active "$1") in
    active | activating | reloading) return 0 ;;
    *) return 1 ;;
    esac
}

find_running() {
    has_systemd || return 0
    for unit in "$new"/units/*; do
        grep -q '^Type=oneshot' "$unit" && continue
        if is_running "${unit##*/}"; then running+=("${unit##*/}"); fi
    done
}

copy_database() {
    as_service "$old/bin/python" -I - "$1" "$2" <<'END'
import os, sqlite3, sys

os.umask(0o077)
source, target = map(sqlite3.connect, sys.argv[1:])
source.backup(target)
source.close(), target.close()
END
}

# The new version may migrate the store and then fail, and the old one refuses a newer schema.
back_up_store() {
    local path
    path=$(
        as_service "$new/bin/python" -I - <<'END'
from syncd.settings import load_settings

url = load_settings().store.url
print(url.removeprefix("sqlite:///").partition("?")[0] if url.startswith("sqlite:") else "")
END
    )
    [ -f "$path" ] || return 0
    rm -f $backup $backup-wal $backup-shm
    copy_database "$path" $backup
    store=$path
}

switch_to() {
    for unit in "$opt"/current/units/*; do
        [ -e "$1/units/${unit##*/}" ] || rm -f "$units/${unit##*/}"
    done
    install -D -m 644 -t $units "$1"/units/*
    ln -sfn "$1" $opt/next
    mv -T $opt/next $opt/current
    mkdir -p /usr/local/bin
    ln -sfn $opt/current/bin/syncd /usr/local/bin/syncd
    if has_systemd; then systemctl daemon-reload; fi
}

each_running() { [ ${#running[@]} = 0 ] || systemctl "$1" "${running[@]}"; }

# A store is not migrated while anything else has it. A one-off sync is rolled back, and its timer repeats it.
stop_all() {
    has_systemd || return 0
    each_running stop
    for unit in "$new"/units/*.service; do
        if is_running "${unit##*/}"; then systemctl stop "${unit##*/}"; fi
    done
}

go_back() {
    stop_all
    switch_to "$old"
    if [ -n "$store" ] && ! as_service "$old/bin/syncd" ranks >/dev/null 2>&1; then
        echo "Restoring $store from $backup" >&2
        copy_database $backup "$store"
    fi
    each_running start
}

finish() {
    local code=$?
    set +e
    trap '' HUP INT TERM PIPE
    [ $stage != finished ] || exit $code
    if [ $stage = switching ] && [ -n "$old" ] && ! go_back; then
        fail "the upgrade failed, and the old version did not start again: see journalctl -u syncd"
    fi
    [ "$(readlink $opt/current)" = "$new" ] || rm -rf "$new"
    if [ -n "$old" ]; then fail "the upgrade failed, and the old version stays in place. If a service did not start, journalctl -u 'syncd*' says why"; fi
    fail "the installation failed"
}

read_arguments "$@"
check_machine
mkdir -p $opt/releases
exec 9>$opt/lock
chmod 600 $opt/lock
flock --nonblock 9 || fail "another install.sh is running"
old=$(readlink -e $opt/current || true)
trap finish EXIT
trap 'exit 1' HUP INT TERM PIPE

build_release
add_what_is_missing
as_service "$new/bin/syncd" check || fail "the new version, run as the user syncd, does not accept $etc"
find_running

stage=switching
stop_all
if [ -n "$old" ] && [ ${#running[@]} -gt 0 ]; then back_up_store; fi
switch_to "$new"
each_running start
stage=finished

# The last release stays, because a command may still be running from it.
for release in "$opt"/releases/*; do
    [ "$release" -ef "$new" ] || [ "$release" -ef "$old" ] || rm -rf "$release"
done
echo "Installed $("$new/bin/syncd" --version)${extras:+ with $extras}${running[*]:+, and restarted ${running[*]}}."
[ -n "$old" ] || cat <<END
Next:
  1. Describe your directory in $etc/syncd.toml, and put its password in $etc/ldap-password.
  2. Edit the rules in $etc/mappings, and preview them with: syncd plan
  3. systemctl enable --now syncd
END
