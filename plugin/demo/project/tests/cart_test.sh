# shellcheck shell=sh
. ./tests/check.sh
. ./src/cart.sh
check "three at 250" "$(total 3 250)" 750
finish
