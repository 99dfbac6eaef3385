"""`tariffc completion`."""

from __future__ import annotations

import click
from click.shell_completion import shell_complete


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print a script for completion in a shell.

    \b
    Examples, for ~/.bashrc, ~/.zshrc and fish's config.fish:
      eval "$(tariffc completion bash)"
      eval "$(tariffc completion zsh)"
      tariffc completion fish | source
    """
    shell_complete(ctx.find_root().command, {}, "tariffc", "_TARIFFC_COMPLETE", f"{shell}_source")
