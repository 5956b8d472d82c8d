#!/bin/sh
# Stands in bin/ under each program's name, and starts the binary for this machine.
name=${0##*/}
bin=${0%/*}
[ "$bin" != "$0" ] || bin=.
machine=$(uname -sm)
case $machine in
    "Linux x86_64") platform=linux-x64 ;;
    "Linux aarch64" | "Linux arm64") platform=linux-arm64 ;;
    "Darwin x86_64") platform=darwin-x64 ;;
    "Darwin arm64") platform=darwin-arm64 ;;
    MINGW* | MSYS* | CYGWIN*) [ ! -f "$bin/$name.exe" ] || exec "$bin/$name.exe" "$@" ;;
esac
native=$bin/../libexec/${platform:-none}/$name

# Under this name it only tells a platform that has no binaries.
[ "$name" != platform-notice ] || [ ! -d "${native%/*}" ] || exit 0
if [ ! -f "$native" ]; then
    notice="phasegate has no binaries for $machine, so no gate holds. Build it from source: see docs/installing.md in its repository."
    if [ "$name" = phasegate ]; then
        echo "$notice" >&2
        exit 2
    fi
    if grep -q '"hook_event_name" *: *"SessionStart"'; then
        printf '{"systemMessage": "%s"}\n' "$notice"
    fi
    exit 0
fi

[ -x "$native" ] || chmod +x "$native" 2>/dev/null
# The hook takes this script's place, but only in the client's own copy: any other folder is the user's or a checkout.
case $name:$bin in
    phasegate-hook:*/plugins/cache/*)
        { { ln "$native" "$0.$$" || cp -p "$native" "$0.$$"; } && mv -f "$0.$$" "$0" || rm -f "$0.$$"; } 2>/dev/null
        ;;
esac
exec "$native" "$@"
