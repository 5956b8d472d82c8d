# shellcheck shell=sh
. ./tests/check.sh
. ./src/cart.sh
check "three at 250" "$(total 3 250)" 750
check "a tenth off 750" "$(discounted 750 10)" 675
finish
