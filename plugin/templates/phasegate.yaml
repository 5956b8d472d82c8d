# This file opts the project in to phasegate. Every key is optional; the values shown are examples.
version: 1

# gates: {plan: block, plan_check: warn, tests: block, review: block}   # block, ask, warn or off
# base_branch: main
# exempt: ["scripts/**"]          # source that needs no plan
# source: ["prompts/**/*.md"]     # Markdown that counts as source
# verify: {command: "make check", timeout_seconds: 300}   # or suites: [{dir: api, command: pytest}]
# guards: {secrets: true, angular: true}
