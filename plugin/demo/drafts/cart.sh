# shellcheck shell=sh
total() { echo $(($1 * $2)); }
discounted() { echo $(($1 * (100 - $2) / 100)); }
