"""Host tools: the `cellwise` command."""
