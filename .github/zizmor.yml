rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions are followed by tag. Any other needs a commit.
        actions/*: ref-pin
