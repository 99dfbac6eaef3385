"""Rule files in an editor: a language server, and highlighting for Pygments and for VS Code."""
