"""Text to syntax tree and back: grammar, spans, diagnostics, units and the formatter."""
