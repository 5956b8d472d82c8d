# shellcheck shell=sh
passed=0
failed=0

check() {
    if [ "$2" = "$3" ]; then
        passed=$((passed + 1))
        echo "ok $((passed + failed)) - $1"
    else
        failed=$((failed + 1))
        echo "not ok $((passed + failed)) - $1: got $2, expected $3"
    fi
}

finish() {
    printf '# pass %s\n# fail %s\n' "$passed" "$failed"
    [ "$failed" = 0 ]
}
