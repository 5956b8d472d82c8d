# How .ci/run gets its tools. Only system programs are installed outside target/ci-tools.

TOOLS=$PWD/target/ci-tools

# need_programs PROGRAM:PACKAGE...: installs the Debian package of each program that the system lacks.
need_programs() {
    local pair missing=()
    for pair in "$@"; do
        # The tests run with the system's PATH, not the user's.
        if ! PATH=/usr/bin:/bin:/usr/sbin:/sbin type "${pair%%:*}" >/dev/null 2>&1; then
            missing+=("${pair#*:}")
        fi
    done
    if [ ${#missing[@]} != 0 ]; then
        need_packages "${missing[@]}"
    fi
}

# need_packages PACKAGE...: installs these Debian packages, unless all are there.
need_packages() {
    local as_root=()
    if [ "$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" = $# ]; then
        return
    fi
    if [ "$(id -u)" != 0 ]; then
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@"
}

need_rust_checkers() {
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
}

# install_cached VARIABLE ECOSYSTEM PACKAGE...: installs the pinned packages once, and sets VARIABLE to their folder.
install_cached() {
    local variable=$1 ecosystem=$2 key folder
    shift 2
    key="$*"
    if [ "$ecosystem" = conda ]; then
        key+=" $TOOLS"
    elif [ "$ecosystem" = python ]; then
        # A virtual environment works only at the path, and with the interpreter, that it was made for.
        key+=" $TOOLS $(python3 -c 'import sys; print(sys.executable, sys.version)')"
    fi
    folder=$TOOLS/$variable-$(sha256sum <<<"$key" | cut -c1-12)
    if [ ! -e "$folder/.installed" ]; then
        echo "Installing $*"
        rm -rf "${TOOLS:?}/$variable"-* # other versions, or an install that was interrupted
        mkdir -p "$TOOLS"
        "install_${ecosystem}_packages" "$folder" "$@"
        touch "$folder/.installed"
    fi
    printf -v "$variable" %s "$folder"
}

install_python_packages() {
    local folder=$1
    shift
    python3 -m venv "$folder"
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
}

install_node_packages() {
    local folder=$1
    shift
    npm install --silent --no-audit --no-fund --prefix "$folder" "$@"
}

install_conda_packages() {
    local folder=$1 conda
    shift
    conda=$(type -P micromamba || type -P conda) || {
        echo "The real test runners come from conda-forge, which takes micromamba or conda." >&2
        return 1
    }
    "$conda" create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@" >/dev/null
}

# Takes conda-forge's builds where it can, since compiling these tools takes minutes.
install_cargo_packages() {
    local folder=$1
    shift
    if type micromamba >/dev/null 2>&1; then
        if micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "${@/@/==}"; then
            return
        fi
        rm -rf "$folder"
    fi
    cargo install --quiet --locked --root "$folder" "$@"
}
