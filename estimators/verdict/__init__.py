"""Whether a frame is damaged, judged against its own sound behaviour. See docs/verdict.md."""
