# shellcheck shell=sh
total() { echo $(($1 * $2)); }
